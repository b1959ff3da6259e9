"""Many series and their estimates as plain arrays, and what can be done with those without a model."""
