"""The largest input that Setline accepts. Each limit is far above real use."""

MEGABYTE = 1_000_000

FILE_BYTES = 50 * MEGABYTE
STUDY_FILE_BYTES = MEGABYTE
UNPACKED_WORKBOOK_BYTES = 100 * MEGABYTE
ROWS = 500_000  # in a table's long form
CELLS = 5_000_000
SHEET_COLUMNS = 16_384
YEARS = 500  # from the first removals to the last
OLDEST_AGE = 250
AREAS = 100
SERIES = 200  # fleets and surveys together
NAME_LENGTH = 200
LARGEST_NUMBER = 1e30
