"""TLALS on any N-way array. Nothing here knows of images."""
