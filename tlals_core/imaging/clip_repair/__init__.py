"""Repairing the frames of a clip: motion, cuts, and content carried from frame to frame."""
