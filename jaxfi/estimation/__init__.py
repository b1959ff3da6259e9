"""One series to its estimates, in pure JAX: starting values, modes and covariance."""
