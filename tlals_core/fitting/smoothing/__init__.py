"""The smoothing prior, which fills an array in memory without the loop."""
