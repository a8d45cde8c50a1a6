"""Simulate and refit: trials of a model on stocks whose truth is known."""
