"""A model, the contractions that its diagram calls for, and their plans."""
