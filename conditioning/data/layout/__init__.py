"""From a grid of cells to a long table with typed columns."""
