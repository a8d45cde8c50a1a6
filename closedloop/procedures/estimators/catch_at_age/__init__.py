"""Cox and Kronlund's statistical catch-at-age estimator."""
