"""Recheck every claim in a data set."""
