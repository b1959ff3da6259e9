"""What times are these, where are the gaps, and which come next."""
