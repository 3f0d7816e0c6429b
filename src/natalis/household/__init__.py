"""One life at given prices: the state space, the stages of a year, and the life cycle."""
