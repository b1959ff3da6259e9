"""Forecasts that average over models, for unlabelled series.

clocks          how a season counts time
zeros           closed periods, and series that are launched, stopped or intermittent
seasons         take a drifting season out, and say how it goes on
cycles          tell a season from a cycle that keeps no phase
decomposition   the zeros, the episodes and the seasons, found together
regression      the constant, the trend and the regressors, integrated out
kernels         what is compiled: likelihoods, forecasts, paths and one-step errors at many models
posterior       the prior, and the few models that stand for the posterior
simple          the forecasts where no models can be weighed
series          all of those for one series
past            its one-step predictions, components and gaps
future          its forecasts and paths
outlook         a forecast's distribution in the series' own units

`AutoARFIMA` works in six steps, of which the second and third alternate. Nothing in them is random.
1. Zeros. A place in a season is closed if it has been zero in nine cycles of ten, or in the latest eight. That, and a
   run of zeros at either end, must have a chance below 0.001 at the series' own rate of zeros. Closed rows become
   gaps, and other such runs episodes.
2. Episodes. As in `find_breaks`, one product with an inverse covariance scores a pattern at every time, and the
   priors of a pattern's existence and size are those of a break. For speed the search is greedy, and six fixed
   processes stand for the models. It proposes the best step, flat episode and fading episode, and an extension of
   each episode found so far; a length L has a prior of about 1/L². Each proposal is then weighed against none with
   Student's t errors of 3, 6 or 50 degrees of freedom, with priors of 0.1, 0.3 and 0.6, whose scale is constant or
   follows the last twelve errors. The seasons are fitted again without the proposed episodes, and logarithms are
   taken if their odds pass 100 to 1. The search ignores what is smaller than the series' median step. It ends after
   three proposals that do not raise the odds, and with several seasons at a step that is longer than four values but
   shorter than the shortest cycle, such as a holiday. What comes at one place in most cycles is left to the season.
   Two steps that undo each other become one episode. A step of up to four values is undone with probability (t +
   1)/(e + 1), for t temporary episodes among e, halved for each value after the first.
3. The season. Rows are placed by their calendar, so a skipped holiday is a gap. Deviations from a centred moving
   average of one cycle are effects plus white noise. The average goes on to each end at its mean slope, plus the
   share of its latest excess slope that a regression finds to have carried on within the series. Each position's
   effect is an AR(1) from cycle to cycle, with a correlation of 1, 0.999, 0.99 or 0.9 and 0.1 to 1,000 times the
   noise's variance. The model without a season has a prior of 1/2. Kalman's smoother gives the effects, and the
   likelihoods weigh them. The noise is not white in a persistent series, so the log-likelihoods are divided by
   (1 + r²)/(1 - r²) for its first autocorrelation r. The regressors' deviations are integrated out, so they have the
   first claim on a pattern. The effects are taken out, and their error is added to the variances of forecasts and
   coefficients. A period that was guessed is dropped if an AR(2) has swings that fade to 1% within half the series,
   and gains nothing from the season's dummies, by an F test at 1%.
4. The posterior. The likelihood is the restricted one, and d and the partial autocorrelations are flat, as for
   `"bayes"`. Short memory of none, AR(1) and MA(1) has a prior of 1/4 each, and ARMA(1,1) and AR(2) 1/8. The slope is
   N(0, τ² sigma2), with τ = 0, 0.3, 1, 3 or 30 equally likely. One Gram matrix serves every τ: if a is the slope's
   information and b its estimate, the sum of squares gains a b²/(1 + a τ²) and the log determinant log(1 + a τ²). A
   grid of 512 cells covers d and the arcsines of the partial autocorrelations. For each fourfold of T beyond 16, the
   heaviest cells and a weighted sample of the others are halved along every side. With a few long holes, the pieces
   joined by steps choose the cells, and the exact likelihood weighs the last ones. That is many times cheaper than
   the sampler of `"bayes"` on five models, and coarser.
5. The variance. The heaviest model's one-step errors have a gamma precision, whose sum of squares and degrees of
   freedom fade by δ at each step. The likelihood weighs δ = 0.8 to 1. That gives the latest variance and its degrees
   of freedom.
6. The forecast. 48 cells stand for the posterior. Each gives exact forecasts, with the regression's error, as one
   Student's t law of a mixture. A mean, limit or path below a floor is raised to it. An intermittent series keeps a
   constant variance, and gets the normal law whose positive part has the mixture's mean and variance; that mean is at
   least a tenth of its past mean, or its mean since the last demand, and that variance at most the mean times the
   largest demand.
"""
