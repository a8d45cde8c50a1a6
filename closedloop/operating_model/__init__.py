"""The true stock in every replicate, and its step from year to year."""
