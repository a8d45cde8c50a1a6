"""From a file of text or a workbook to a grid of cells."""
