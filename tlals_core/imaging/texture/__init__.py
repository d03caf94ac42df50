"""Real texture for wide holes: pieces of the photo, placed by the least-squares estimate."""
