"""Reading and writing the files of clips, a frame at a time. See docs/clips.md."""
