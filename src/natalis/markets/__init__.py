"""The conditions of equilibrium, a file for each subject."""
