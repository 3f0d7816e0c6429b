__version__ = "0.5.2"
# The earliest version whose balanced paths are this one's. Sweep points and checkpoints are filed under it.
SAME_RESULTS_SINCE = "0.1.0"
