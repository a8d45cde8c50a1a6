"""Observations as a sequence of single numbers, each predicted from those before it."""
