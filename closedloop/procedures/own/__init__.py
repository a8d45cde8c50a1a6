"""A user's own rule: calling it, and reading what it returns."""
