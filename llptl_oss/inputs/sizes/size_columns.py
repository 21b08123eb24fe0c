"""Which columns of a table of sizes hold the name, the room, the cost and the site."""

import re
from dataclasses import replace

from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, listed, quoted, warn
from llptl_oss.inputs.sizes import periods

# Words are without accents.
_CAPACITY = (
    "capacity|kapazitat|capacite|capaciteit|pojemnosc|capacidade?|capacita|kapa[cs]itee?t+i?"
)
_DOORS = (
    "compartments|doors|(schliess|paket)?fa?e?cher|fachanzahl|turen|casiers|compartiments|portes"
    "|vakken|vakjes|deuren|kluisjes|skryt(ki|ek)|compartimi?entos|puertas"
    "|casilleros|taquillas|scomparti|sportelli|cassetti|luckor|fack|luker|rum|lokero\\w*"
)
_BOXES = "boxe[sn]|slots|cells|lockers|bins|spaces|cubbies|drawers|cases|celle"
"""These may be parcels too."""
_COUNTING = (
    "num|number|no|nr|n|of|count|total|max|in|site|locker|parcel|size|anzahl|der|nombre|nb|de|di"
    "|aantal|liczba|ilosc|numero|antal+"
)
_PARCELS = "parcels|packages|throughput|pakete|sendungen|colis|pakketten|paczki|paquetes|pacchi"
_HEADERS = {
    "size": (
        "size(name|id)?",
        "name|id|type|model|label",
        "(locker)?(size|model|type)(name)?|gro(ss|ess)e|modell[eo]?|modelo|taille|maat|formaat"
        "|rozmiar|tamanh?o|taglia|storlek|st.rrelse|koko|typ|tipo|variant",
    ),
    "capacity": ("(site|locker|max)?capacity|kapazitat",),
    "compartments": ("(num|number|numberof|noof|n)?(compartments|doors)(count)?|facher",),
    "site": (f"({headers.SITE_WORDS})(id|code|no|nr|number|key|name)?",),
}
_RECURRING = re.compile(
    r"\b(fees?|rent(al)?|leas(e|ing)|opex|subscription|charge|loyer|huur|czynsz|alquiler|canone"
    r"|affitto|hyra|leie|leje|vuokra|abonn?[ae]ment|op.ata|cuota|running|recurring|operating)\b"
    r"|miete|gebuhr|avgift"
)
_MONEY = re.compile(r"cost|kost|koszt|\bcout|price|preis|prix|prijs|\bcena|precio|prezzo|\bpris")
_ONE_OFF = re.compile(
    r"purchas|capex|\bcapital|invest|inwest|one ?(off|time)|\bonce|up ?front|instal|set ?up|initial"
    r"|acqui|\bbuy|\bbuild|hardware|equipment|non ?recurring|anschaff|kauf|einmal|achat|aanschaf"
    r"|eenmalig|zakup|jednoraz|compra|adquisi|tantum|\bunic[ao]|\bunique|inkop|indk.b|innkj.p|engang"
)
_A_TIME = re.compile(
    r"\b(term|hours|length|duration|life\w*|lead|date)\b|\D (years|months|weeks|days)"
)
"""As in "lease years", which is no sum of money."""


def find_columns(table: Table) -> tuple[Column, Column, Column, Column | None]:
    """Return the name, the room, the cost and the site."""
    name, capacity, compartments, site = (_find(table, role) for role in _HEADERS)
    if capacity and compartments and capacity is not compartments:
        raise InputError(
            f"{table.place(None, capacity, compartments)}: each could be the room. Leave out one."
        )
    others = [column for column in table.columns if column not in (name, site)]
    rooms = [column for column in others if says_room(column) or _says_parcels(column)]
    room = capacity or compartments or headers.only(table, rooms, "room", "the header capacity")
    cost, beside = _cost(table, [column for column in others if column is not room])
    if not (name and cost and room):
        raise InputError(
            f"{table.name} needs the columns size, capacity (or compartments) and cost, and may "
            f"have site. It has {listed(table.columns)}."
        )
    if rest := [c for c in others if c not in (room, cost, *beside) and not c.empty.all()]:
        cure = "" if site else " A column of sites must be called site."
        warn(f"{table.place(None, *rest)}: not used.{cure}")
    return name, room, cost, site


def says_room(column: Column) -> bool:
    """Say whether a column's header is that of a capacity or of compartments."""
    said = _matches(_HEADERS["capacity"][0], column) or _only(column, _CAPACITY)
    return said or says_compartments(column)


def says_compartments(column: Column) -> bool:
    """The word may be a remark, as in "capacity (doors)". Boxes a day are parcels."""
    words = headers.words(column.header)
    if "compartments" in words or (_matches(_CAPACITY, column) and "doors" in words):
        return True
    said = _matches(_HEADERS["compartments"][0], column) or _only(column, f"{_DOORS}|{_BOXES}")
    return said and periods.split(column.header)[1] is None


def may_say_parcels(column: Column) -> bool:
    return _only(column, _BOXES)


def _says_parcels(column: Column) -> bool:
    timed = periods.split(column.header)[1] is not None
    compound = re.fullmatch(rf"\w+({_CAPACITY})", "".join(headers.words(column.header)))
    return timed and (bool(compound) or _only(column, f"{_PARCELS}|{_BOXES}"))


def _only(column: Column, words: str) -> bool:
    """Say whether a header has one of these words, and else only words for counting room."""
    said = periods.split(column.header)[0].split()
    allowed = re.compile(f"{words}|{_CAPACITY}|{_COUNTING}|{_PARCELS}")
    return any(re.fullmatch(words, word) for word in said) and all(map(allowed.fullmatch, said))


def _cost(table: Table, columns: list[Column]) -> tuple[Column | None, list[Column]]:
    """Return the cost that recurs, and the other sums of money, which are pointed out."""
    usual = [column for column in columns if headers.tier("site_cost", column.header) is not None]
    timed, once, money = [], [], []
    for column in columns:
        text, days = " ".join(headers.words(column.header)), periods.split(column.header)[1]
        said = any(words.search(text) for words in (_MONEY, _RECURRING, _ONE_OFF))
        if column in usual or (said and not _A_TIME.search(text)):
            money.append(column)
            if _ONE_OFF.search(text) and days is None:
                once.append(column)
            elif days or _RECURRING.search(text):
                timed.append(column)
    lasting = [column for column in money if column not in once]
    found = headers.fitting(replace(table, columns=lasting), "site_cost")
    found = [c for c in found if c in timed] or found or timed
    found = found or [c for c in lasting if re.search("[ck]os[tz]|cout", c.header.lower())]
    found = found or [column for column in once if column in usual]
    cost = headers.only(table, found, "cost", "the header cost")
    spread = "Spread a purchase over the locker's life, and give one column called cost."
    if cost is None and money:
        raise InputError(
            f"{table.place(None, *money)}: this may be paid once, and a size's cost is for the "
            f"period that demand is counted over. {spread}"
        )
    beside = [column for column in money if column is not cost and not column.empty.all()]
    if cost in once:
        warn(
            f"{table.place(None, cost)} looks like a one-off cost, but is charged in full to the "
            f"period that demand is counted over. {spread}"
        )
    if cost and beside:
        warn(
            f"{table.place(None, *beside)}: not counted. A size costs {quoted(cost.header)} alone, "
            f"for the period that demand is counted over. To count more, add it in. {spread}"
        )
    return cost, beside


def _find(table: Table, role: str) -> Column | None:
    for pattern in _HEADERS[role]:
        if found := [column for column in table.columns if _matches(pattern, column)]:
            return headers.only(table, found, role, f"the header {role}")
    return None


def _matches(pattern: str, column: Column) -> bool:
    return any(re.fullmatch(pattern, key) for key in headers.spellings(column.header))
