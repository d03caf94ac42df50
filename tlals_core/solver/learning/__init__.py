"""Priors that the loop learns from the data, by variational Bayes."""
