"""A problem in, a result out: the fits, and what they share."""
