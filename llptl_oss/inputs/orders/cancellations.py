"""Orders that never became a parcel: cancelled, refunded, failed or made as a test."""

import re
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, FloatArray, IndexArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, quoted, warn
from llptl_oss.inputs.orders import dates, groups
from llptl_oss.inputs.orders.line_items import ITEM

FLAG, LABELS = "--order-status", "--cancelled-label"

# Each is the start of a word, without accents.
_CANCELLED = (
    "cancel|void|storn|abgebrochen|ann?ul|geannuleerd|avbr[uy]|afbrudt|makuler|kanseller|peru[ut]t"
    "|zrusen|torolve"
)
_REFUNDED = (
    "refund|(zu)?ruckerstatt|erstatt|rembours|terugbetaald|gerestitueerd|zwrocon|reembols|rimbors"
    "|aterbetal|tilbakebetal|hyvitet|charge ?d? ?back"
)
_TEST = r"(test(order|bestellung|owe|ordre)?|prueba|bogus|sandbox)\b"
_FAILED = (
    "fail|error|declin|denied|reject|refus|fehlgeschlagen|abgelehnt|echou|echec|erreur|mislukt"
    "|geweigerd|nieudan|odrzucon|b[lł]ad|fallid|rechazad|fallit|rifiutat|falh|recusad|misslycka"
    "|mislykke|feilet|fejle|epaonnistu"
)
_NEVER_PLACED = "fraud|draft|trash|abandon|deleted|spam|duplicate|entwurf|brouillon|borrador|bozza"
_WHOLLY_VOID = re.compile(rf"(wc |order )?({_CANCELLED}|{_REFUNDED}|{_TEST})\w*(?<!able)( order)?")
_A_NAME = re.compile(r"name|city|town|\bort\b|stadt|ville|citta|ciudad|miasto")
_STANDS = re.compile(
    r"\b(part|teil|czesciow|parcial|parzial|gedeeltelijk|deels|delvis|osittain|request|angefragt)"
    r"|\b(no|not|non|nicht|niet|nie|sin|ej|ikke)\b|able\b|\bcancellation (rej|decl|den)"
)
"""As in "partially refunded" and "not cancelled"."""
_STATUS = re.compile(
    r"stat(us|ut|o|e)\b|\b(etat|estado|situa\w+|stan|stav|allapot|outcome)\b|(zu|toe)stand|tila\b"
)
_OF_SOMETHING_ELSE = re.compile(
    r"mail|sms|notif|sync|geocod|export|print|review|risk|subscri|account|customer|marital|locker"
    r"|site|return|retour|coupon|(billing|ship\w*|address|buyer|to) state|province"
)
_DELIVERY = re.compile(r"deliver|ship|track|parcel|pick|liefer|zustell|livr|entreg|consegn|dor.cz")
_USUAL = re.compile(
    r"^$|complet|paid|deliver|ship|fulfil|process|pending|hold|open|new|done|ok|sent|collect|pick"
    r"|transit|return|confirm|author|success|clos|activ|dispatch|receiv|ready|part|none"
)
_FILLER = re.compile(
    r"is|was|order|flag|mode|at|on|am|le|op|de|d|di|dat\w+|fecha|time|reason|grund"
)
_MOST_VALUES = 60
"""Under another header, a column with more is no status."""


class Cancelled(NamedTuple):
    orders: BoolArray
    note: list[str]


def find_cancelled(
    table: Table,
    name: str | None,
    labels: Iterable[str],
    spare: Sequence[Column],
    order: IndexArray,
    count: FloatArray,
) -> Cancelled:
    """Mark the orders whose rows all say so, in any one column. `order` is that of each row."""
    own = {groups.plain(label) for label in labels}
    if name is not None:
        spare = list(filter(None, [headers.named_column(table, name, FLAG)]))
    out, causes, notes, unused = np.zeros(len(count), dtype=bool), [], [], set(own)
    for column in spare:
        header = groups.plain(column.header)
        status = name is not None or _is_status(header)
        void, what = _flagged(column, header), "set"
        most = len(table) if status else _MOST_VALUES
        if void is None and (few := groups.few_values(column, most)):
            cells, at = few
            says = _void_cells(cells, header, status, own)
            void, what = says[at], _some(compress(cells, says))
            if status:
                unused -= set(map(groups.plain, cells))
            # By itself, "state" is as likely to be a region.
            several = sum(map(bool, cells)) > 1
            if status and several and (says.any() or header not in ("state", "estado")):
                kept = _some(compress(cells, ~says))
                notes.append(f"status {quoted(column.header)} (kept: {kept})")
                if not (says.any() or own or name) and (count <= 1).all():
                    _question(table, column, cells)
        if void is not None and void.any() and (status or not void.all()):
            # An order's own fields may be on its first row alone; an item's are on each.
            stands = ~void & (~column.empty | bool(ITEM.search(header)))
            gone = (np.bincount(order, void) > 0) & (np.bincount(order, stands) == 0)
            if (gone & ~out).any():
                causes.append(f"column {quoted(column.header)} is {what}")
            out |= gone
    if unused:
        warn(f"{table.name} has no status {_some(sorted(unused))}. Check {LABELS} and {FLAG}.")
    if causes:
        cause = f"{table.name}: {'; or '.join(causes)}"
        cure = f"To keep them, add {FLAG} none."
        if out.all():
            raise InputError(f"{cause} in every order, so all count as cancelled. {cure}")
        warn(
            f"{cause} in {count[out].sum():,.10g} of {count.sum():,.10g} orders. The fit leaves "
            f"them out as cancelled. {cure}"
        )
    return Cancelled(out, notes)


def _is_status(header: str) -> bool:
    return bool(_STATUS.search(header)) and not _OF_SOMETHING_ELSE.search(header)


def _void_cells(cells: list[str], header: str, status: bool, own: set[str]) -> BoolArray:
    """Outside a column of statuses, the whole cell must say so."""
    cells = [groups.plain(cell) for cell in cells]
    if status:
        return np.array([cell in own or _is_void(cell, header) for cell in cells])
    apart = "train" in cells or any(p.search(header) for p in (_OF_SOMETHING_ELSE, _A_NAME, ITEM))
    return np.array([not apart and bool(_WHOLLY_VOID.fullmatch(cell)) for cell in cells])


def _is_void(cell: str, header: str) -> bool:
    """A parcel that could not be handed over was still a customer's choice."""
    stems = [_CANCELLED, _REFUNDED, _TEST, _NEVER_PLACED]
    if re.search(f"{_CANCELLED}|{_REFUNDED}", header):  # a refund that failed is no refund
        stems = [each for each in stems[:2] if re.search(each, header)]
    elif not _DELIVERY.search(f"{header} {cell}"):
        stems += [_FAILED, *["expired"] * bool(re.search("pay|financ", f"{header} {cell}"))]
    return bool(re.search(rf"\b({'|'.join(stems)})", cell)) and not _STANDS.search(cell)


def _flagged(column: Column, header: str) -> BoolArray | None:
    """Read a column such as "is_test" or "Cancelled at"."""
    words = [word for word in header.split() if not (_FILLER.fullmatch(word) or ITEM.search(word))]
    if len(words) != 1 or _STANDS.search(words[0]):
        return None
    cancels = re.match(_CANCELLED, words[0])
    if not (cancels or re.match(f"{_REFUNDED}|{_TEST}", words[0])):
        return None
    coded = column.text.dictionary_encode()
    cells = [groups.plain(cell) for cell in coded.dictionary.to_pylist()]
    said = np.array([not groups.NO.fullmatch(cell) for cell in cells])[coded.indices.to_numpy()]
    if all(groups.YES.fullmatch(cell) or groups.NO.fullmatch(cell) for cell in cells):
        return said
    if cancels and said.any() and not said.all():
        dated = dates.holds_dates(column.take(np.flatnonzero(said)))
        if dated or re.search(r"reason|grund|\b(at|on|am|le|op|dat\w+)\b", header):
            return said
    return None


def _question(table: Table, column: Column, cells: list[str]) -> None:
    strange = [cell for cell in cells if not _USUAL.search(groups.plain(cell))]
    if strange:
        warn(
            f"{table.place(None, column)}: orders are counted whatever their status, such as "
            f"{_some(strange)}. Name any that mean cancelled with {LABELS}, or add {FLAG} none."
        )


def _some(cells: Iterable[str]) -> str:
    shown = [quoted(cell) for cell in cells if cell]
    return ", ".join(shown[:8]) + f" and {len(shown) - 8} more" * (len(shown) > 8) or "empty"
