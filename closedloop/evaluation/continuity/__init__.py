"""Checks each operating model's future against its own past."""
