"""What the loop records of each replicate: its conditioned years and its projected ones."""
