"""One area's stock as the loop projects it, for each kind of model."""
