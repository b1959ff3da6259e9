"""A model is mean × long memory × short memory × variance × distribution. Each part describes itself."""
