"""Solving an economy: in full or in part, on a ladder of grids, or from several starts."""
