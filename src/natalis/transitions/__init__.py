"""Perfect-foresight paths in calendar time, (E1) to (E4) of the paper. docs/transitions.md gives the method."""
