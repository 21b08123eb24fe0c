"""How large an input may be. Each limit is checked before the memory is taken."""

from llptl_heuristics.runtime.memory import free_memory
from llptl_oss.errors import InputError

MOST_ZONES = 20_000_000
MOST_SITES = 2_000_000
MOST_PAIRS = 2_000_000_000
MOST_COLUMNS = 2_000_000
MOST_FILE_BYTES = 20 * 10**9
MOST_ARCHIVES = 3
"""One inside another."""
MOST_EXPANSION = 250
"""Times its own size that an archive may unpack to. Real tables come to under 50."""
MOST_CELLS_PER_STORED = 50

_SMALL_UNPACKED, _FEW_CELLS = 10**7, 10**6
_BYTES_PER_PAIR = 40
_BYTES_PER_CELL = 48
_SURELY_FREE = 50 * 10**6


def most_rows(role: str) -> int:
    """Return how long a table of this role may be."""
    most = {"zones": MOST_ZONES, "zone-data": MOST_ZONES, "sites": MOST_SITES, "rivals": MOST_SITES}
    return most.get(role, MOST_PAIRS)


def require_memory(needed: float, subject: str, cure: str) -> None:
    """Refuse work that needs more bytes than are free."""
    if needed > _SURELY_FREE and needed > (free := free_memory()):
        raise InputError(
            f"{subject} would take about {needed / 1e9:,.1f} GB of memory, and "
            f"{free / 1e9:,.1f} GB is free. {cure}"
        )


def require_room_for_pairs(pairs: float) -> None:
    """Refuse a problem with too many zone-site pairs in reach."""
    cure = "Set --max-distance, raise --alpha, or merge zones."
    if pairs > MOST_PAIRS:
        raise InputError(
            f"About {pairs:,.0f} zone-site pairs are in reach; the limit is {MOST_PAIRS:,}. {cure}"
        )
    require_memory(pairs * _BYTES_PER_PAIR, f"Some {pairs:,.0f} zone-site pairs in reach", cure)


def require_room_for_file(name: object, size: int, memory_per_byte: float) -> None:
    """Refuse a file that is too large to read."""
    cure = "Leave out the columns and rows that are not needed."
    if size > MOST_FILE_BYTES:
        raise InputError(
            f"{name} holds {size / 1e9:,.1f} GB; the limit is {MOST_FILE_BYTES / 1e9:g} GB. {cure}"
        )
    require_memory(size * memory_per_byte, f"Reading {name}", cure)


def require_room_to_unpack(name: str, packed: int, size: int, memory_per_byte: float) -> None:
    """Refuse an archive that holds too much, or far more than a table of its size could."""
    require_room_for_file(f"{name}, unpacked,", size, memory_per_byte)
    if size > max(_SMALL_UNPACKED, MOST_EXPANSION * packed):
        raise InputError(
            f"{name} unpacks to over {MOST_EXPANSION} times its size, which is the limit. If it is "
            "sound, unpack it first, or save it as CSV."
        )


def require_few_implied_cells(name: str, cells: int, stored: int) -> None:
    """Refuse a sheet whose few stored cells, by repeats or stray ones, stand for very many."""
    if cells > max(_FEW_CELLS, MOST_CELLS_PER_STORED * stored):
        raise InputError(
            f"{name} spans {cells:,} cells or more, which is over {MOST_CELLS_PER_STORED} times as "
            "many as it stores. Delete any stray or repeated cells, or save the table as CSV."
        )


def require_room_for_table(
    name: str, rows: int, columns: int, most_rows: int = MOST_PAIRS, spare_rows: int = 0
) -> None:
    """Refuse a table that is too long or too wide. Titles may take up `spare_rows` more."""
    if rows > most_rows + spare_rows:
        raise InputError(f"{name} has {rows:,} rows; the limit is {most_rows:,}.")
    if columns > MOST_COLUMNS:
        raise InputError(f"{name} has {columns:,} columns; the limit is {MOST_COLUMNS:,}.")
    require_memory(
        rows * columns * _BYTES_PER_CELL,
        f"{name}, with {rows:,} rows and {columns:,} columns,",
        "Leave out those that are not needed.",
    )
