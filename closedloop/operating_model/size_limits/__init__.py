"""How a size limit divides what a fleet catches into landings and released fish."""
