"""Choosing a diagram from the observed entries."""
