"""The balanced growth path: demography, housing closures and the outer solver."""
