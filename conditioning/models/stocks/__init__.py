"""A stock as a fit leaves it: all that reference points and projections need of each draw."""
