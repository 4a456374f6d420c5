"""A validation in words, in tables and as a report."""
