"""How large a table may be. Each limit is well above what cyclers and spreadsheets write."""

MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_LINE_CHARACTERS = 100_000
MAX_ID_CHARACTERS = 128
# The header must be among the first lines that are not blank.
MAX_TITLE_LINES = 5_000
# Blank lines cost time too, so they have a limit of their own.
MAX_LINES = 2 * MAX_ROWS + MAX_TITLE_LINES
MAX_GUNZIPPED_BYTES = 256 * 2**20
MAX_SHEETS = 256
MAX_UNPACKED_BYTES = 512 * 2**20
# Sheets are streamed a row at a time, but the texts and styles that they share are held in memory.
MAX_SHARED_BYTES = 32 * 2**20
MAX_ROW_XML_BYTES = 4 * 2**20
