"""Carrying edges, thin lines and rows of things through wide holes."""
