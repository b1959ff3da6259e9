"""What cells hold: numbers, dates and missing values, however they are spelled."""
