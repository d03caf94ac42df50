"""Clips in files, a frame at a time: movies, animations and stacks of pages. See docs/clips.md."""
