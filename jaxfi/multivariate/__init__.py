"""Several series together: vector ARFIMA, the fractionally cointegrated VAR, and cointegration without a model.

covariances, stationary, filtering      the vector process, as pure functions
varfima_fit, varfima                    its estimation; the model and its result
fcvar_likelihood, fcvar_restrictions    the cointegrated model, as pure functions; restrictions on alpha and beta
fcvar_fit, rank_distribution, fcvar     its estimation; the rank test's p-values; the model and its result
frames, search, result, forecasts, plots, saving        what the two models share
narrow_band                             the rank and the slope, without a model
"""
