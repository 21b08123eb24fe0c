"""Exports with a row for each item: which rows are one order."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from llptl_heuristics.runtime.arrays import IndexArray
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, typed, warn
from llptl_oss.inputs.orders import dates, groups

FLAG = "--order-id"

ITEM = re.compile(
    r"\b(sku|asin|ean|gtin|line|pos|position|pozycj\w+|varenr|varenummer)\b|item|produ[ckit]|prodott"
    r"|arti[ckg]|artyku|tuote|towar"
)
_ORDER = (
    "order|salesrecord|increment|bestell(ung|ing)?s?|auftrags?|commande|zamowieni[ae]|pedido|ordine"
    "|ordre|encomenda|tilaus|tilauksen|objednavk[ay]|rendeles|comanda|obs(ervation)?|chid"
    "|choicesituation"
)
_NUMBER = (
    "id|n|no|nr|num|number|nummer|numer|numero|ref|reference|referencia|riferimento|code|codigo|key"
    "|name|cislo|szam|incrementid"
)
_ORDER_ID = re.compile(
    "(amazon|merchant|ebay|shop(ify)?|woo|wc|sales|web|external|parent|customer|marketplace)?"
    f"(({_NUMBER})(de|del|dela|di|d|do)?)?({_ORDER})({_NUMBER})?"
)
_OF_A_SALE = re.compile(
    r"transa[ck]|invoice|receipt|basket|cart|checkout|purchase|tracking|shipment|consignment|parcel"
    r"|rechnung|sendung|factur|fa[kt]tur"
)
"""Such an id may also cover several orders, so the rows must bear it out."""
_SOME_ID = re.compile(f".*({_NUMBER})")
_OF_A_CUSTOMER = re.compile(
    r"cust|client|klient|klant|kund|asiakas|buyer|kaufer|user|member|account|person|household|mail"
    r"|respondent|recipient|phone|tel|add?ress|adres|street|billing|(first|last|sur|full) ?name"
    r"|\b(lat|lon|lng)"
)
_MOST_CLASHES = 0.05
"""The part of the further rows that may go elsewhere, where the header does not say "order"."""
_FEWEST_REPEATS = 0.02
"""Chance alone repeats a time of day or a price now and then."""


class Items(NamedTuple):
    column: Column
    order: IndexArray
    """Of each row, numbered from 0."""

    @property
    def repeats(self) -> int:
        return len(self.order) - int(self.order.max()) - 1


def find_orders(
    table: Table, name: str | None, site: Column, place: IndexArray, spare: Sequence[Column]
) -> Items | None:
    """Return the column of order ids, if there is one. `place` numbers the rows' zones.

    Rows of one id that go to different places stay apart: each is a parcel of its own.
    """
    if name is not None:
        named = list(filter(None, [headers.named_column(table, name, FLAG)]))
    else:
        named = [c for c in spare if any(map(_ORDER_ID.fullmatch, headers.spellings(c.header)))]
    if not (named or (spare and name is None)):
        return None
    ends = groups.codes(site), place
    found: list[Items] = []
    unfit: list[Items] = []
    for column in named:
        if (order := _numbered(column, ends, sure=True)) is not None:
            fits = name is not None or _clashing(order, ends) <= 0.5
            (found if fits else unfit).append(Items(column, order))
    best = max(found, key=lambda items: items.repeats, default=None)
    if name is None and (best is None or best.column.empty.mean() > 0.5 > best.repeats):
        best = _unnamed(table, ends, [c for c in spare if c not in named])
    if best is None:
        for column, _ in unfit[:1]:
            warn(
                f"{table.place(None, column)}: rows with the same id differ in their zone or "
                f"locker, so each is read as an order. If they are the alternatives of one choice, "
                f"name its mark with --order-chosen; if they are orders, add {FLAG} none."
            )
        return None
    if not best.repeats:
        return best
    filled = (np.where(end < 0, groups.spread(end, best.order), end) for end in ends)
    return best._replace(order=groups.combined(best.order, *filled))


def merged(table: Table, order: IndexArray) -> Table:
    """Return a row for each order, with the first filled cell of each column."""
    first = groups.first_rows(order)
    columns = [
        column.take(groups.first_rows(order, ~column.empty) if column.empty.any() else first)
        for column in table.columns
    ]
    return replace(replace(table, columns=[]).take(first), columns=columns)


def _numbered(column: Column, ends: Sequence[IndexArray], sure: bool) -> IndexArray | None:
    """Number the rows' orders. A row with no id and no other place continues the one above."""
    order, blank = groups.codes(column), column.empty
    if blank.all():
        return None
    if blank.any():
        rows = np.arange(len(order))
        lead = np.maximum.accumulate(np.where(blank, 0, rows))
        follows = blank & ~blank[lead]
        alike = np.all([(end < 0) | (end == end[lead]) for end in ends], axis=0)
        if not (sure and alike[blank].all()):
            follows &= np.all([end < 0 for end in ends], axis=0)
        if not (sure or groups.nearly_all(follows == blank)):
            return None
        order = np.where(blank & ~follows, len(order) + rows, order[lead])
    return groups.combined(order)


def _clashing(order: IndexArray, ends: Sequence[IndexArray]) -> float:
    """Return the part of the orders' further rows that go somewhere else than their first."""
    if (further := len(order) - int(order.max()) - 1) == 0:
        return 0.0
    clash = np.any([groups.clashes(end, order) for end in ends], axis=0)
    return float(clash.sum() / further)


def _unnamed(table: Table, ends: Sequence[IndexArray], spare: Sequence[Column]) -> Items | None:
    """Find the ids by how the rows behave. A customer's id repeats too, but on other days."""
    itemised = any(ITEM.search(groups.plain(column.header)) for column in spare)
    pairs = groups.combined(*ends)
    likely, possible = [], []
    for column in sorted(spare, key=lambda c: not _SOME_ID.fullmatch(groups.plain(c.header))):
        header = groups.plain(column.header)
        if _OF_A_CUSTOMER.search(header) or ITEM.search(header):
            continue
        order = _numbered(column, ends, sure=False)
        if order is None or not (items := Items(column, order)).repeats:
            continue
        if _clashing(order, ends) > _MOST_CLASHES:
            continue
        first = groups.first_rows(order)
        # A zone's name or a trip's length repeats too, but has one value for a zone and locker.
        finer = len(first) > len(np.unique(pairs[first]))
        if _filled_once(table.columns if finer else spare, order):
            return items
        days = [groups.codes(c) for c in spare if c is not column and dates.holds_dates(c)]
        days = [day for day in days if day.max() > 0]
        same_day = any(not groups.clashes(day, order).any() for day in days)
        together = bool((np.diff(order) >= 0).all())
        if finer and items.repeats >= _FEWEST_REPEATS * len(order) and (same_day or not days):
            if same_day or (itemised and together) or _OF_A_SALE.search(header):
                likely.append(items)
            elif itemised or together:
                possible.append(items)
    for items in (likely or possible)[:1]:
        confirm = f"{FLAG} {typed(items.column.header)}"
        cause = f"{items.repeats:,} rows repeat another's id, zone and locker"
        if likely:
            cure = f"so they are read as its items. Confirm it with {confirm}, or add {FLAG} none."
        else:
            cure = f"yet each is read as an order. If they are items, add {confirm}; if not, none."
        warn(f"{table.place(None, items.column)}: {cause}, {cure}")
    if likely or possible or not itemised:
        return likely[0] if likely else None
    if (unnumbered := _by_first_rows(ends, spare)) is None:
        _question_runs(table, ends, pairs)
    return unnumbered


def _by_first_rows(ends: Sequence[IndexArray], spare: Sequence[Column]) -> Items | None:
    """With no id, an order starts at line 1, or where its own fields are filled."""
    site, place = ends
    for column in spare:
        if ITEM.search(groups.plain(column.header)):
            starts = groups.codes(column) == 0
            if column.cell(0) != "1" or (groups.codes(column)[1:][starts[:-1]] > 1).any():
                continue
        else:
            starts = ~column.empty
            # What is filled for locker orders alone is no field of every order.
            if (site[starts] >= 0).all() and ((site < 0) & (place >= 0)).any():
                continue
        order = (np.cumsum(starts) - 1).astype(np.int32)
        if starts[0] and np.mean(~starts) >= _FEWEST_REPEATS and not _clashing(order, ends):
            first = groups.first_rows(order)
            if len(first) > groups.combined(site[first], place[first]).max() + 1:
                return Items(column, order)
    return None


def _filled_once(columns: Sequence[Column], order: IndexArray) -> bool:
    """Say whether some column is filled in most orders' first rows, and in no further row."""
    first = groups.first_rows(order)
    further = np.ones(len(order), dtype=bool)
    further[first] = False
    leading = first[np.bincount(order) > 1]
    return any(c.empty[further].all() and c.empty[leading].mean() < 0.5 for c in columns)


def _question_runs(table: Table, ends: Sequence[IndexArray], pairs: IndexArray) -> None:
    """Items with no id lie in runs of one zone and locker, far more often than chance has it."""
    site, place = ends
    again = (place[1:] == place[:-1]) & ((site[1:] == site[:-1]) | (site[1:] < 0))
    chance = np.square(np.bincount(place + 1) / len(place)).sum()
    unsorted = np.count_nonzero(np.diff(pairs)) > 2 * pairs.max()
    if len(again) >= 50 and unsorted and again.mean() > chance + 0.1:
        warn(
            f"{table.name} lists products, and {again.sum():,} rows repeat the zone and locker of "
            f"the row above, yet each is read as an order. Name the orders' ids with {FLAG}, or "
            f"add {FLAG} none if each row is one order."
        )
