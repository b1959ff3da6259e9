"""Ways to apply the inverse and the Cholesky factor of a covariance matrix without forming it."""
