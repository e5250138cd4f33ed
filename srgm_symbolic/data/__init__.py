"""Failure data and the files they come from."""
