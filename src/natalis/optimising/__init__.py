"""The values of some keys that maximise welfare or another figure, on a balanced path or along a transition."""
