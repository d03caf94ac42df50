"""Clips in the patches layout: motion, cuts, and content carried from frame to frame."""
