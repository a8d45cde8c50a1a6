"""A user's own Python code: reading it, tracking the files that it uses, and calling it."""
