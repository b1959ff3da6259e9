"""Search for an objective's modes, polish them, and choose one.

1. Coordinates. d, each partial autocorrelation, each ARCH coefficient and 1/nu is the sine of its coordinate,
   stretched over its range. That keeps the model stationary and invertible, and reaches a boundary at a finite
   point. A factor with missing lags or fixed coefficients uses the coefficients themselves, and the line search
   refuses a step out of the valid region.
2. Search. Many starts run on Whittle's likelihood of a periodogram averaged in bands, whose cost does not grow with
   T. They are Sowell's two procedures, nearly cancelling real and complex roots, and an even spread: from 5 for one
   coefficient to over 100 for (3,d,3). The ARMA step of Sowell's procedures is a Whittle fit with d held. The
   periodogram is taken by way of an AR(1)'s errors, which lessens leakage. For `"exact"` the mean is one more
   ordinate, at frequency √12 / T, with the pole of its variance at d = 1/2. That gives the search the modes that
   estimating the mean creates. docs/accuracy.md says how often it misses.
3. Polish. The best distinct candidates, at most 16, continue on the real objective. The further Whittle's value is
   from the real one, the more are tried. That objective is Whittle's, of size T, plus a remainder of size log T. So
   each step minimises Whittle's plus a quadratic model of the remainder, with its slope from the last evaluation and
   its curvature from symmetric rank-one updates. Four or five evaluations usually reach a mode. After three steps
   that fail, BFGS goes on. A mode that is g behind the best stops when a step would gain 5e-5 min(g, 5)², and one
   that arrives at a known mode stops there.
4. Inference. The Hessian is the differences of the automatic gradient: one-sided if its asymmetry shows five good
   digits, and otherwise central, with longer steps beside unit roots. With the Jacobian of the concentrated
   parameters it gives the inverse Hessian in all of them. A fit has converged if that is definite and a Newton step
   would gain less than 5e-5.

`estimate` is traced whole, so it polishes by BFGS alone and differentiates twice.
"""
