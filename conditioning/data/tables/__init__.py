"""One record for each input table, with the checks and the summary that are its own."""
