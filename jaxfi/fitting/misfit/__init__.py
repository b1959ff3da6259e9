"""One check of what a model left out: a cycle, autocorrelation, a shift in level or skewness.

It reads the periodogram over the model's spectrum, in NumPy and single precision, since every row of a panel gets it.
docs/algorithms.md has the method, and docs/accuracy.md says how often each finding is false.
"""
