"""How much jaxfi takes on. docs/limits.md and docs/files.md list these for users."""

from jaxfi.errors import InputError

LONGEST_SERIES = 2**24
LONGEST_QUADRATIC = 2**17
LONGEST_DENSE = 2048
MOST_REGRESSORS = 200
MOST_GAPS = 3072
MOST_STEPS = 100_000
LONGEST_LAG = 400
MOST_COEFFICIENTS = 60
MOST_VOLATILITY_LAGS = 50
MOST_TRUNCATED_LAGS = 100_000
MOST_FACTORS = 6
MOST_VALUES_IN_WINDOWS = 50_000_000
MOST_BREAKS, LONGEST_WITH_BREAKS = 20, 2**17
MOST_SAMPLED = 16
MOST_JOINT_SERIES, MOST_JOINT_PARAMETERS, MOST_JOINT_STEPS, LONGEST_JOINT = 12, 1000, 5000, 2**17
FEWEST_DRAWS, MOST_DRAWS = 100, 1_000_000

# Of a file that is read.
MAX_BYTES = 256 * 2**20
MAX_ROWS = 5_000_000
MAX_COLUMNS = 200_000
MAX_CELLS = 20_000_000
# Real tables pack some 3 to 50 times, and gzip packs one repeated line 1,000 times.
MAX_EXPANSION = 500

_REMEDY = "Split the file, or load it with pandas and give the data to jaxfi in Python."


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"It holds more than {MAX_BYTES // 2**20} MiB, the reader's limit. {_REMEDY}")


def check_expansion(size: int, packed_size: int, remedy: str, allowance: int = 2**19) -> None:
    """A small file must not take the time and memory of a large one.

    Any file may expand to `allowance` bytes. The default is as much text as Python splits in about a second.
    """
    check_bytes(size)
    if size > max(allowance, MAX_EXPANSION * packed_size):
        raise InputError(f"It expands to over {MAX_EXPANSION} times its size, the reader's limit. {remedy}")


def check_repeats(size: int, file_size: int) -> None:
    """For the cells of a format that stores a repeated value once. Arrays handle 32 MiB of them in a second."""
    check_expansion(size, file_size, "Leave out the columns that repeat one value or a long text.", 2**25)


def check_shape(rows: int, columns: int = 1) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"The data have more than {MAX_ROWS:,} rows, the reader's limit. {_REMEDY}")
    if columns > MAX_COLUMNS:
        raise InputError(f"The data have more than {MAX_COLUMNS:,} columns, the reader's limit. {_REMEDY}")
    if rows * columns > MAX_CELLS:
        raise InputError(f"The data have more than {MAX_CELLS:,} cells, the reader's limit. {_REMEDY}")
