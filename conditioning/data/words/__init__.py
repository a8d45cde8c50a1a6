"""What the words of a heading or a name mean: a column, a unit, a role or a slip."""
