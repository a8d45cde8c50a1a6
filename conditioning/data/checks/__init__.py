"""The checks on all the tables of a stock, once they are read."""
