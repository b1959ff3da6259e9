"""Variance equations, one to a file. Its export from `jaxfi` is all that makes one known."""
