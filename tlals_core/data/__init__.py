"""`complete` for arrays as people hold them: containers, files, units and validation."""
