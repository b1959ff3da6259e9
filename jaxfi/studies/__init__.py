"""Fit many times to answer one question."""
