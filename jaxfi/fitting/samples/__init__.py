"""From series to the samples that the objectives take, or to the reason why they cannot be fitted."""
