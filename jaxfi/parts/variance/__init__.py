"""Variance equations, one to a file. Its export from `jaxfi` is all that makes one known.

- Joint limits. Every FIGARCH weight is linear in phi[1], so the others bound it to an interval, as alpha bounds
  GJR's gamma. The coordinate is the parameter itself inside that interval and is mirrored at its ends, through a
  parabola. The interval is narrowed by about 1e-6 to round its corners. With phi[1] held, beta[1] is bounded by the
  first weight, and the line search keeps the rest.
- Modes. Up to 14 further starts are climbed if the first mode is unconverged or on a limit, or if the squared score
  of clustering is below 25 plus half the largest squared standardised value; below twice that for an equation that
  nests another. The score is the largest z statistic of a value's size on the last 1, 5, 20 or 100 sizes or values.
  A nested equation's start is climbed with the extra parameters held, and then freed. FIAPARCH has three more.
  `search="single"` skips them all.
- Stability of EGARCH and FIEGARCH (docs/volatility.md, Stable filters). The limits on alpha, gamma and beta are
  mirrored like the joint limits. The sum in the invertibility condition costs 50 times its square once it is
  positive, which `llf` includes if it binds. FIEGARCH is judged as the EGARCH(1,1) with the same total response
  within the sample. The sum is taken along the filtered levels. Taking its worst case over all levels would rule out
  ordinary fits to daily returns.
- Kinks. abs e has no derivative at zero, so EGARCH, APARCH and `"ged"` have a kink at every observation, and a
  maximum often lies on one. The other parameters then go on with the mean's held. Where a second derivative in the
  mean differs by a tenth from the difference over one standard error, the latter replaces it. `estimate` does
  neither.
- Units. The optimiser moves the parameters of the standardised series, and the objective converts them, since how
  omega changes with the units depends on delta or beta.
"""
