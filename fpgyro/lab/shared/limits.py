"""Limits that keep a wrong or a very large file from filling the memory."""

#: The size of a table's file.
MOST_BYTES = 100_000_000

#: The entries of any array of profiles or of a table's cells: as many as the largest file can hold.
MOST_VALUES = MOST_BYTES // len("0,")

#: The cells that a table fills. Each is a Python object until it is parsed, so they must be fewer.
MOST_CELLS = 10_000_000


#: What a compressed workbook, or a frame of 8-bit colour, may unpack to.
MOST_UNPACKED_BYTES = 500_000_000
MOST_PIXELS = MOST_UNPACKED_BYTES // len("RGB")
