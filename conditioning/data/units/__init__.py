"""From the units that a file states to those of the study."""
