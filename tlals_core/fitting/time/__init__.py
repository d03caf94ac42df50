"""What is special about time: it has cycles, and memory."""
