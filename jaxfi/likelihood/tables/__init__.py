"""The exact likelihoods of many series that share a length and regressors, from one table of weights."""
