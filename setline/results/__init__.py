"""The results folder: writing to it, and what it keeps from one year to the next."""
