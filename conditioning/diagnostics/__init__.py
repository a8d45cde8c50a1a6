"""Checks of a fit: influence, model weights, simulation trials and retrospective peels."""
