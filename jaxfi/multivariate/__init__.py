"""Several series together: vector ARFIMA, the fractionally cointegrated VAR, and cointegration without a model.

covariances, stationary, filtering      the vector process, as pure functions
varfima_fit, varfima                    its estimation; the model and its result
fcvar_likelihood, fcvar_restrictions    the cointegrated model, as pure functions; restrictions on alpha and beta
fcvar_fit, rank_distribution            its estimation; the rank test's p-values
fcvar, fcvar_result, fcvar_doubts       the model, its result, and what to know before trusting it
frames, screening, search               what the two models share: their data, its checks and the optimiser
result, forecasts, plots, saving        what their results share
joint_whittle, joint_memory             the multivariate local Whittle estimator, and its result
narrow_band                             the rank and the slope, without a model
"""
