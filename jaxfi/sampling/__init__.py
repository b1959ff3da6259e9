"""Sample a density from its values alone. Nothing here knows of time series."""
