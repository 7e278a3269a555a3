"""What the service refuses, set well above what real fleets bring."""

JSON_BODY_BYTES = 16 * 2**20
JSON_VALUES = 1_000_000
JSON_BYTES_IN_HAND = 48 * 2**20
# A body may pause this long, and must keep up this rate, which a 2G link does.
BODY_PAUSE_SECONDS, BODY_BYTES_PER_SECOND = 20, 500
FILE_BODY_BYTES = 256 * 2**20
BATCH_READINGS = 10_000
PAGE_ROWS = 1_000
ID_LENGTH = 128
CYCLE = 1_000_000
# As a multiple of rated capacity.
CAPACITY = 2
# An answer counts every rejected row, but lists only this many, and as many warnings.
LISTED_ROWS = 10_000
REQUESTS_IN_HAND = 256
CONDITIONS = 32
