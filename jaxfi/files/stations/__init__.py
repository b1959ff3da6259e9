"""The files of GNSS stations and tide gauges, whose formats fix the meaning of each column."""
