"""What drives a fit: its priors, its sources of data and their residuals."""
