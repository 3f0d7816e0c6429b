"""The conditions of equilibrium, a file for each subject. Each serves the balanced path and transitions alike."""
