"""Families of processes, one to a file, and their sums and products."""
