"""Recognising columns by their usual headers."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache, lru_cache

from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.table import Column, Table, listed, quoted, text_of
from llptl_oss.territory import units

ZONE_WORDS = "zone|tract|district|customer|neighbou?rhood|blockgroup|cell"
SITE_WORDS = "site|locker|facility|candidate|store|station"

_KEY = "(id|code|no|nr|number|key)"
_ROW_KEY = "objectid|fid|oid|ogcfid"


def _id_tiers(words: str, others: str) -> tuple[str, ...]:
    own = words.partition("|")[0]
    return (
        f"{own}{_KEY}",
        f"id|{own}",
        f"({words}){_KEY}|code|geoid\\d*",
        f"({words})?name",
        f"{words}|{others}|(?!({_ROW_KEY})$).+{_KEY}",
        _ROW_KEY,
        "index|unnamed0|",
    )


FIRM_ID_TIERS = 4
"""A column of a later tier serves as the id only if its values are fit to."""

# For each field, patterns for a header in lower case without punctuation, the surest first.
_TIERS = {
    "zone_id": _id_tiers(ZONE_WORDS, "postcode|zip|plz|area|label"),
    "site_id": _id_tiers(SITE_WORDS, "location|label"),
    "rival_id": _id_tiers("rival|competitor|" + SITE_WORDS, "location|label"),
    "demand": (
        "demand",
        ".*demand.*|(annual|yearly|monthly|weekly|daily|total|num)?"
        "(parcels|packages|orders|deliveries|shipments|volume)(per.+|count|\\d+)?"
        "|(total|tot)?(pop|population|residents|inhabitants)\\d*|nachfrage|einwohner",
        "households|customers|weight|quantity",
    ),
    "zone_margin": ("margin", "(zone|unit|profit)margin|marginper.+"),
    "zone_outside": ("outside|outside(attraction|option)|xi",),
    "site_name": ("(site|locker)?name", f"({SITE_WORDS}|stop|location)name|label", "address"),
    "site_cost": ("cost", ".*costs?|costs?(per.+|\\d+)|(annual|yearly|monthly)?rent|kosten"),
    "site_weight": ("(site)?weight", "(site|locker)?(attractiveness|attraction|quality|size)"),
    "site_status": ("(site)?status",),
    "rival_weight": ("(rival)?weight", "attractiveness|attraction|quality|size"),
    "lat": (
        "lat|latitude",
        ".*latitude.*|(.*(pt|centroid|zone|site))?lat(dd|deg|wgs84)?\\d*|breite(ngrad)?",
    ),
    "lon": (
        "lon|long|lng|longitude",
        ".*longitude.*|(.*(pt|centroid|zone|site))?(lon|long|lng)(dd|deg|wgs84)?\\d*|lange(ngrad)?",
    ),
    "x": ("x", "(point|centroid|coord|pos|utm|zone|site)x|xcoord(inate)?|eastings?"),
    "y": ("y", "(point|centroid|coord|pos|utm|zone|site)y|ycoord(inate)?|northings?"),
    "wkt": ("wkt|geometry|geom|thegeom",),
    "distance_column": (
        ".*(distance|length|duration|time)s?|dist|(total|travel|drive|walk)?"
        f"({'|'.join(word for word in units.SYMBOLS if len(word) > 1)})",
        "(total|travel)?cost|value",
    ),
    "route_end": ("(from|to|origin|destination|source|target)(id|name)?",),
    "winner": ("(winner|dominant|dominating|dominator|dominatedby|better)(site)?(id)?|(site)?a",),
    "loser": ("(loser|dominated|dominates|worse)(site)?(id)?|(site)?b",),
}  # fmt: skip
_CURRENCIES = {"eur", "usd", "gbp", "chf", "pln", "sgd"}


def words(header: str) -> list[str]:
    """Split a header at punctuation and capitals, without accents or case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:200])
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c)
    )
    return re.findall(r"[^\W_]+", plain.casefold())


def unit_of(header: str) -> str | None:
    """Return the unit that a header such as `distance (m)` or `time_min` ends in."""
    last = words(header)[-1:]
    if last == ["m"] and re.search("time|duration", header.lower()):
        return "min"
    if last == ["foot"]:  # a way to travel
        return None
    return units.SYMBOLS.get(last[0]) if last else None


def tier(field: str, header: str) -> int | None:
    """Return how sure it is that a header names this field: 0 is surest, None is no."""
    keys = spellings(header)
    patterns = enumerate(_patterns(field))
    return next((rank for rank, pattern in patterns if any(map(pattern.fullmatch, keys))), None)


def count_known(cells: Iterable[str], named: Collection[str] = ()) -> int:
    """Count the cells of a row that read as headers, or as the columns that the user named."""
    wanted = {name.casefold() for name in named}
    return sum(cell.casefold() in wanted or is_known(cell) for cell in set(cells) if cell)


def flag_of(field: str) -> str:
    return "--" + field.replace("_", "-")


def named_column(table: Table, name: str, flag: str) -> Column | None:
    """Return the column that the user named; None for "none"."""
    name = text_of(name)
    for same in (str, str.casefold, lambda header: "".join(words(header)) or header):
        found = [column for column in table.columns if same(column.header) == same(name)]
        if len(found) > 1 and not all_equal(found):
            raise InputError(f"{table.name} has {len(found)} columns {quoted(name)}. Rename one.")
        if found:
            return found[0]
    if name.casefold() == "none":
        return None
    raise InputError(
        f"{table.name} has no column {quoted(name)} for {flag}. It has {listed(table.columns)}."
    )


def fitting(table: Table, field: str) -> list[Column]:
    """Return the columns whose headers fit a field best."""
    ranks = [tier(field, column.header) for column in table.columns]
    best = min((rank for rank in ranks if rank is not None), default=-1)
    return [column for column, rank in zip(table.columns, ranks, strict=True) if rank == best]


def find_column(table: Table, field: str, name: str | None, flag: str = "") -> Column | None:
    """Return the column that was named, or else the one with the field's usual header."""
    flag = flag or flag_of(field)
    if name is not None:
        return named_column(table, name, flag)
    return only(table, fitting(table, field), field, flag)


def matching(table: Table, pattern: str) -> list[Column]:
    fits = re.compile(pattern).fullmatch
    return [column for column in table.columns if any(map(fits, spellings(column.header)))]


def columns_matching(table: Table, patterns: Mapping[str, Sequence[str]]) -> dict[str, Column]:
    """Return the column for each field that has one. A field's patterns come surest first."""
    columns = {}
    for field, tiers in patterns.items():
        found = next(filter(None, (matching(table, pattern) for pattern in tiers)), [])
        if column := only(table, found, field, f"the header {field}"):
            columns[field] = column
    return columns


def only(table: Table, found: list[Column], field: str, flag: str) -> Column | None:
    """Return the one column found, if any. Two that differ are refused."""
    if not all_equal(found):
        raise InputError(
            f"{table.place(None, *found)}: each could be the {field.replace('_', ' ')}. "
            f"Name the right one with {flag}."
        )
    return found[0] if found else None


def all_equal(columns: list[Column]) -> bool:
    return all(column.text.equals(columns[0].text) for column in columns[1:])


@lru_cache(maxsize=4096)
def spellings(header: str) -> set[str]:
    """Return a header run together, with and without a unit or a remark in brackets."""
    bare = words(re.sub(r"[(\[].*", "", header[:200], flags=re.DOTALL))
    if len(bare) > 1 and (bare[-1] in units.SYMBOLS or bare[-1] in _CURRENCIES):
        bare = bare[: -2 if bare[-2] == "in" and len(bare) > 2 else -1]
    whole = "".join(words(header))
    return {whole, "".join(bare) or whole}


@cache
def _patterns(field: str) -> list[re.Pattern[str]]:
    return [re.compile(pattern) for pattern in _TIERS[field]]


def is_known(cell: str) -> bool:
    if not any(map(str.isalpha, cell[:200])):
        return False
    return any(
        (rank := tier(field, cell)) is not None and rank < FIRM_ID_TIERS
        for field in _TIERS
        if field not in ("winner", "loser")
    )
