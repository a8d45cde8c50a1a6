"""The equations of population dynamics, with no settings or files."""
