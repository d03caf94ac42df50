"""Reading the diagram that made an array from its observed entries."""
