"""Running every procedure on every operating model, and storing the results."""
