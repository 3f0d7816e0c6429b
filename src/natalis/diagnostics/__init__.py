"""Checks on a solution, and its grid error."""
