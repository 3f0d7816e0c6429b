"""Fitting the model to data: targets, inversion and estimation."""
