"""A model of the study as an estimator. `conditioning.refitting` does the fitting."""
