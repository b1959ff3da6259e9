"""The exact likelihoods of many series that share a length and regressors, from one table of weights.

The series x has T values, and (1 - φB) x = θ(B) w for fractional noise w.

1. Fractional noise. Its inverse covariance P is the Toeplitz matrix of the reciprocal spectrum, less a correction
   that lies in one space of 6 log T dimensions for every d. So x'Px is a weighted sum of the periodogram, less a
   quadratic form in a few projections of x. The nodes in d are about 2 (4 + log T) Chebyshev points, and each number
   of whole differences has its own weights.
2. The ARMA part. Let ρ be the inverse MA root, and y = x / θ(B). Then w = y - φBy = x + (ρ - φ) By is fractional
   noise, so its Gram matrix is a quadratic in φ, and needs nodes in ρ alone. Those are Chebyshev points in pieces of
   atanh ρ. The product x'P(By) is again a sum over the periodogram with a correction of low rank. The product of y₀
   to y_T with itself can be split at either end, which gives

        (1 - ρ²) (By)'P(By) = x'Px + 2ρ x'P(By) + e₀² - e_T²

   where e₀ and e_T are the standardised errors of predicting y₀ and y_T from the rest of y, as if it were
   fractional noise.
3. The value before the sample. y₀ is one more regressor, which is integrated out. Given w, its error is b e₀ - φ f
   e_T, with the variance (b² - φ²f²) / (1 - φ²). Here b and f are its covariances with the standardised errors of w₀
   and w_{T+1}. They do not depend on the data, and have a small table in d and φ.
4. The check. Each series is evaluated again at its modes, without the two highest Chebyshev terms. It goes to the
   solver if that moves its log-likelihood by 2e-4, if its fit does not converge, or if an MA root is within 1/T of
   the unit circle but not on it. The full interpolant errs by about 1e-6.
5. The posterior is a product grid in d and the arcsines of the coefficients. Two grids of 24 cells a side close in
   on the mass. The last has 64 cells for d alone, and otherwise about 2.1 √T a side. A series goes to the sampler if
   the cells are too wide for its peak, if mass is left at a cut, or if the check moves its log-density by 0.01. The
   draws are a systematic sample of the cells, and `ess` is their number.
"""
