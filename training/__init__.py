"""Training the detector behind `find_damage`: `python -m training --help`."""
