"""What every layer needs: errors, checks, threads, compilation and safe files."""
