"""What follows from an unlabelled fit: residuals, forecasts, simulations, profiles and bootstraps."""
