"""Shifts in level and changes of slope, weighed together with the process. docs/algorithms.md has the method."""
