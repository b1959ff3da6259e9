"""Breaks, weighed together with the process; and a quick search for episodes.

A break is a regressor with a normal prior on its size. So given the dates and the process, the regression, the sizes
and sigma2 integrate out of one Gram matrix, which the restricted likelihood's solver supplies.

Every date at once. A step is a summed impulse, and a ramp is summed twice. Their products with Σ⁻¹x are therefore
running sums of it. Let u = Σ⁻¹e₁, let v be a zero and then u reversed without u₀, and let L(a) be the lower triangular
Toeplitz matrix of a. By Gohberg and Semencul, u₀ Σ⁻¹ = L(u)'L(u) - L(v)'L(v), so their products with themselves are
running sums of the squares of the summed u and v. That gives the likelihood of moving any one break to any date in
O(T log T), with gaps as dummies.

Sampling. A chain would seldom cross between long memory with no break and short memory with several. So each number
of breaks has its own importance sampler, whose mean weight is its probability. The process's values are proposed as
for `method="bayes"`. Each date is proposed from its likelihood, to the power 0.7, with the others held at some likely
set, and 3% of the sets are uniform. Those sets come from greedy searches at d = 0 and 0.4, from adding one break to
the draws with one less, and from earlier passes. A number with a probability above 0.001 is sampled afresh, up to
five times, until it has its share of the effective size.
"""
