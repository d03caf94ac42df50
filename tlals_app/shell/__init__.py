"""What every page needs: tabs and their workspaces, jobs, uploads, widgets and pictures."""
