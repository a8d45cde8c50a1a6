"""Fitting a model again as years of data are added, as the closed loop does."""
