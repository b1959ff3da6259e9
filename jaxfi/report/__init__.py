"""A fit as words, tables and pictures."""
