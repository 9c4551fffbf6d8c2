"""How large an input may be. Each limit is well above real use: see docs/reference/files.md."""

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 800_000_000
MAX_PACKING_RATIO = 300  # unpacked to packed size; workbooks stay under about 50
PACKING_RATIO_FROM_BYTES = 20_000_000  # anything smaller is quick to read however it is packed
MAX_SHEETS = 10_000
MAX_ROWS = 1_048_576  # as in Excel
MAX_COLUMNS = 16_384  # as in Excel
MAX_CELLS = 8_000_000  # in a file, with the blanks to the left of a row's last value
MAX_CELL_CHARACTERS = 32_767  # as in Excel
MAX_SOURCES = 600_000  # rows of Sources
MAX_TRANSFERS = 2_000_000
MAX_POINTS = 100  # of a series
MAX_REPLICATES = 1536
MAX_POOL = 10_000  # deliveries into one well
MAX_NUMBERED_PLATES = 10_000  # that one {n} counts to
