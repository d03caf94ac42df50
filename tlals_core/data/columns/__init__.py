"""What the columns of a table hold: times, subjects, and measurements of several kinds."""
