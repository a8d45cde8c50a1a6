"""Writes the generated parts of docs/reference from the code: `python -m scripts.reference`."""
