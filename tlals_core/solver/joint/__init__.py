"""Small networks, with all their nodes fitted at once to a sample of entries."""
