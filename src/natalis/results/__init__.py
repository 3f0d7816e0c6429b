"""The solution object: its figures, labelled arrays, files and pictures."""
