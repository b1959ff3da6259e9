"""One check of what a model left out: a cycle, autocorrelation, a shift in level or skewness.

It runs in NumPy and single precision, since every row of a panel gets it.
docs/accuracy.md says how often each finding is false.

The check divides the periodogram of the series, less its mean and with 5% of each end tapered, by the model's
spectrum. Without a model, the spectrum is a power of the frequency, fitted to the lowest ordinates. Gaps are first
drawn from the model, with fixed shocks. An AR filter is applied in time, where it cannot leak.
- A cycle biases d, so the ratios are first levelled by a regression of their logarithms. A peak is an ordinate, or a
  difference of two neighbours, that is high against a robust mean of the 42 around it. Each octave of periods gets
  an equal share of a level of 0.002, and the usual calendar periods get more. Three ordinates give its frequency,
  and its first 12 subharmonics are tried as the fundamental. A spike is found from the autocorrelations at its
  period and at twice that.
- Autocorrelation is Box and Pierce's statistic or the largest single score. It must also reject at 2.5% with
  variances that allow for heteroskedasticity.
- A shift is the score of a step at each date. If that is only moderate, up to four steps are fitted by least squares
  and judged by Whittle's likelihood, with d estimated again and a cost of 2 log T + 5 for each.
- Skewness is the mean of tanh of the residuals, against its influence function.
"""
