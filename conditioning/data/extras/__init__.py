"""What stands among the series of a table and is none: totals, errors, quotas and so on."""
