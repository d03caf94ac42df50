"""Observed entries held in parts, here or on other machines, which give back only sums."""
