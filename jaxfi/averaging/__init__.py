"""Forecasts that average over models, for unlabelled series. docs/algorithms.md has the method.

seasons         take a drifting season out, and say how it goes on
regression      the constant, the trend and the regressors, integrated out
kernels         what is compiled: likelihoods, forecasts and one-step errors at many models
posterior       the prior, and the few models that stand for the posterior
series          all of those for one series, and the simple forecast where they cannot serve
panels          the same for many series
"""
