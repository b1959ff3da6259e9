"""Estimation for NumPy rows, around compiled programs that similar models share."""
