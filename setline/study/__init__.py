"""Reading and checking the study file."""
