"""Limits on input, far above real use, so that a wrong or damaged file is refused quickly."""

LINE_CHARACTERS = 500_000
COLUMNS = 2_000
SEGMENTS = 1_000
GRADES = 200
MONTH_SPAN = 720
# In a column of months, codes or scores, each of which is examined.
DISTINCT_VALUES = 1_000_000
# Extracts shrink 5 to 30 times. Small files may shrink any amount.
ARCHIVE_RATIO = 300
ARCHIVE_FREE_BYTES = 64 << 20
ARCHIVE_MEMBERS = 2_000
# A workbook's strings are held in memory; its sheets are streamed.
WORKBOOK_STRINGS_BYTES = 256 << 20
# A workbook in another form than .xlsx is held in memory whole.
OTHER_WORKBOOK_BYTES = 128 << 20
# Where the header row is looked for.
HEAD_LINES = 200
