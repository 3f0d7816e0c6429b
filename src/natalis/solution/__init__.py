"""A solved economy: its figures, labelled arrays, files, pictures and simulated lives."""
