"""From a limit (TAC) to what each area, sector and fleet sets out to take."""
