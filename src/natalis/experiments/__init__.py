"""What changes when a scenario does: comparisons, welfare, sweeps, elasticities and targets."""
