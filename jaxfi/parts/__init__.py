"""A model is mean × differences × process × variance × distribution. Each part describes itself."""
