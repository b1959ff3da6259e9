"""From an unlabelled panel to its estimates, in NumPy: the one path for one fit or a million."""
