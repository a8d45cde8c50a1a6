"""From a procedure's controls to what each fleet takes: limits by fleet, quota and effort."""
