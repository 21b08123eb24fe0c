"""The rule by which a column is found.

A header on a short list is used. One that is like it but not quite stops the run, with the flag
for each reading. Any other column is left alone.
"""

import difflib
import re
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from llptl_oss.errors import InputError
from llptl_oss.inputs.columns import periods
from llptl_oss.inputs.columns.numerals import holds_numbers
from llptl_oss.inputs.columns.wording import joined, plain
from llptl_oss.inputs.table import Column, Columns, Table, listed, quoted, text_of, typed
from llptl_oss.territory import units

ZONE = "zone|tract|district|neighbou?rhood|blockgroup|cell"
SITE = "site|locker|facility|candidate|store|station"
KEY = "(id|code|no|nr|number|key)"
MONEY = "((in)?(eur|euros?|usd|gbp|chf|pln|sgd|sek|nok|dkk|czk|cad|aud))?"
UNIT = f"((in)?({'|'.join(units.SYMBOLS)}))?"
TOTAL = "(total|tot|num|numberof|noof)?"
_YEAR = r"((19|20)?\d\d)?"
_ROW_KEY = "objectid|fid|oid|ogcfid"
_WEIGHTS = "attractiveness|attraction|quality|size"

_COUNTS = "demand|parcels|packages|orders|deliveries|shipments|volume|pop|population"
_DEMAND = f"{TOTAL}({_COUNTS}|residents|inhabitants|nachfrage|einwohner)(count|total)?{_YEAR}"
_MARGIN = f"(zone|unit|profit)?margin{MONEY}(per(parcel|order|unit))?{MONEY}"
_COST = "(site|locker|fixed|total|operating|running)?(costs?|rent|rental|lease)"
_COST = f"({_COST}|(betriebs|fix)?kosten|miete|loyer){_YEAR}{MONEY}"


class Field(NamedTuple):
    """What a column may hold. Its lists are patterns for a whole header, its words run together."""

    lists: tuple[str, ...]
    """The surest first."""
    alike: str = ""
    """Searched for in the words of a header that is not on the lists."""
    timed: bool = False
    """Whether the header may also state a period."""

    def rank(self, header: str) -> int | None:
        """Return which of the lists a header is on."""
        key = periods.split(header)[0].replace(" ", "") if self.timed else joined(header)
        return next((at for at, each in enumerate(self.lists) if re.fullmatch(each, key)), None)

    def best(self, columns: Iterable[Column]) -> list[Column]:
        """Return the columns on the first list that has any."""
        ranks = {column: self.rank(column.header) for column in columns}
        first = min((rank for rank in ranks.values() if rank is not None), default=-1)
        return [column for column, rank in ranks.items() if rank == first]


def _ids(words: str, others: str) -> Field:
    """Ids only label the rows, so the last lists may be wide. They serve if no cell repeats."""
    own = words.partition("|")[0]
    firm = f"{own}{KEY}", f"id|{own}", rf"({words}){KEY}|code|geoid\d*", f"({words})?name"
    return Field((*firm, f"{words}|{others}|(?!({_ROW_KEY})$).+{KEY}", _ROW_KEY, "index|unnamed0|"))


FIRM_ID_LISTS = 4
FIELDS = {
    "zone_id": _ids(f"{ZONE}|customer", "postcode|zip|plz|area|label"),
    "site_id": _ids(SITE, "location|label"),
    "rival_id": _ids(f"rival|competitor|{SITE}", "location|label"),
    "demand": Field(("demand", _DEMAND, "households|customers"), rf"\b({_COUNTS})\b", timed=True),
    "zone_margin": Field((f"margin{MONEY}", _MARGIN), r"\bmargins?\b"),
    "zone_outside": Field(("outside(attraction|option)?|xi",), r"^(outside|xi)\b"),
    "site_name": Field(("(site|locker)?name", f"({SITE}|stop|location)name|label", "address")),
    "site_cost": Field((f"cost{MONEY}", _COST), r"costs?\b|\b(rent|lease|kosten)\b", timed=True),
    "site_weight": Field(
        ("(site)?weight", f"(site|locker)?({_WEIGHTS})"), rf"^(site |locker )?(weight|{_WEIGHTS})\b"
    ),
    "rival_weight": Field(("(rival)?weight", _WEIGHTS), rf"^(rival )?(weight|{_WEIGHTS})\b"),
    "site_status": Field(("(site)?status",)),
}
_ALSO_KNOWN = f"lat|latitude|lon|long|lng|longitude|[xy]{UNIT}|easting|northing|wkt|geometry"
_ALSO_KNOWN += f"|(from|to|origin|destination)(id)?|(distance|duration|time){UNIT}|km|minutes"


def flag_of(field: str) -> str:
    return "--" + field.replace("_", "-")


def find(
    table: Table, field: Field, name: str | None, flag: str, besides: Iterable[Column] = ()
) -> Column | None:
    """Return the column that was named, or else the one whose header is on the field's lists."""
    if name is not None:
        return named(table, name, flag)
    what, free = flag.rpartition("-")[2], table.filled(besides)
    if column := only(table, field.best(free), what, flag):
        return column
    for column in free if field.alike else ():
        if re.search(field.alike, plain(column.header)) and holds_numbers(column):
            raise unsure(table, column, f"may or may not be the {what}", flag)
    return None


def unsure(table: Table, column: Column, doubt: str, flag: str) -> InputError:
    """Ask whether a column is to be used, with the flag for each answer."""
    use = f"To use it as it stands, add {flag} {typed(column.header)}"
    other = "If each row is one order, add --demand 1" * (flag == "--demand")
    other = other or f"To leave it out, add {flag} none"
    return InputError(f"{table.place(None, column)} {doubt}. {use}. {other}, or name another.")


def find_all(table: Table, fields: Mapping[str, Field]) -> dict[str, Column]:
    """Return the columns of a small table, whose headers no flag can name."""
    best = {key: only(table, each.best(table.columns), key, None) for key, each in fields.items()}
    found = {name: column for name, column in best.items() if column}
    for column in table.filled(besides=found.values()):
        for name in fields.keys() - found.keys():
            alike = fields[name].alike and re.search(fields[name].alike, plain(column.header))
            if alike or difflib.get_close_matches(joined(column.header), [joined(name)], 1, 0.8):
                cure = f"To use it, call it {name}, with any unit or period. If not, remove it."
                raise InputError(f"{table.place(None, column)} may be the {name}. {cure}")
    return found


def named(table: Table, name: str, flag: str) -> Column | None:
    """Return the column that the user named; None for "none"."""
    name = text_of(name)
    for same in (str, str.casefold, lambda header: joined(header) or header):
        found = [column for column in table.columns if same(column.header) == same(name)]
        if not all_equal(found):
            raise InputError(f"{table.name} has {len(found)} columns {quoted(name)}. Rename one.")
        if found:
            return found[0]
    if name.casefold() == "none":
        return None
    has = listed(table.columns)
    raise InputError(f"{table.name} has no column {quoted(name)} for {flag}. It has {has}.")


def only(table: Table, found: Columns, what: str, flag: str | None) -> Column | None:
    """Return the one column found, if any. Two that differ are refused."""
    if not all_equal(found):
        cure = f"Name the right one with {flag}." if flag else "Remove the others."
        raise InputError(f"{table.place(None, *found)}: each could be the {plain(what)}. {cure}")
    return found[0] if found else None


def matching(columns: Iterable[Column], headers: str) -> list[Column]:
    return Field((headers,)).best(columns)


def all_equal(columns: Columns) -> bool:
    return all(column.text.equals(columns[0].text) for column in columns[1:])


def is_known(cell: str) -> bool:
    """Say whether a cell reads as one of the usual headers."""
    ranks = (field.rank(cell) in range(FIRM_ID_LISTS) for field in FIELDS.values())
    is_word = any(map(str.isalpha, cell[:200]))
    return is_word and (any(ranks) or bool(re.fullmatch(_ALSO_KNOWN, joined(cell))))


def count_known(cells: Iterable[str], names: Collection[str] = ()) -> int:
    """Count the cells of a row that read as headers, or as some `names` in lower case."""
    return sum(cell.casefold() in names or is_known(cell) for cell in set(cells) if cell)
