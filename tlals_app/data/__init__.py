"""The Data page: fill the gaps in measurements."""
