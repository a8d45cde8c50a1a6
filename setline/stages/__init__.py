"""The work of each command, in a file named as the command, and the steps that they share."""
