"""The statistics in plain NumPy: the reference for every fast path."""
