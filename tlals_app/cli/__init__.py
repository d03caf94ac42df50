"""The `tlals` command."""
