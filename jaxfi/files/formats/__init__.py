"""From a source's bytes to a grid of cells, for each format of file."""
