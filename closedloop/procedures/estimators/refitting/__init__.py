"""What the refitted estimators share."""
