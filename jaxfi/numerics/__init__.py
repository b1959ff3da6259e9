"""Filters, polynomials and small matrices in JAX. Nothing here knows of a model."""
