"""Sum up the rows of a validation."""
