"""Weights on the assessment models, and the scores behind them."""
