"""Orders that never became a parcel: cancelled, refunded, failed or made as a test."""

import re
from itertools import compress

import numpy as np

from llptl_heuristics.runtime.arrays import BoolArray, IndexArray
from llptl_oss.errors import InputError, warn
from llptl_oss.inputs.columns import headers, times
from llptl_oss.inputs.columns.wording import NO, YES, joined
from llptl_oss.inputs.table import Column, Columns, Table, quoted, typed

FLAG, LABELS = "--order-status", "--cancelled-label"

# Headers and cells are matched whole, with their words run together.
_OF_THE_ORDER = (
    "(order|financial|payment|post|current|bestell|auftrags|zahlungs)?(status|state)|statut|etat"
    "|estado|stato|statuszamowienia"
)
_OF_A_PART = "(delivery|shipping|shipment|fulfill?ment|item|lineitem)status"
_MARK = "(is)?(cancell?ed|refunded|storniert|test(order)?)(at|on|am|date)?"
_MARK += "|cancel(lation)?(date|reason)"
_CANCELLED = (
    "(wc|order)?(cancell?ed|void(ed)?|refunded)|storniert|storno|abgebrochen|erstattet|annulee?"
    "|remboursee?|cancelad[oa]|reembolsad[oa]|annullato|rimborsato|geannuleerd|anulowane"
)
_FAILED = (
    "(wc)?(payment)?(failed|declined|denied|rejected|expired|error|fraud|(checkout|auto)?draft"
    "|trash|abandoned|deleted|chargeback|test)|fehlgeschlagen|erreurdepaiement"
)
_KEPT = (
    "|(wc)?(completed?|paid|unpaid|authori[sz]ed|partial(ly)?(paid|refunded|shipped)?|delivered"
    "|(un)?shipped|shipping|(un)?fulfilled|processing|pending(payment)?|onhold|holded|open|new|done"
    "|ok|sent|collected|pickedup|intransit|returned|confirmed|success|dispatched|received|ready)"
    "|abgeschlossen|versendet|bezahlt|offen|inbearbeitung|teilweiseerstattet|livree?|expediee?"
    "|entregado|enviado|consegnato|spedito|verzonden|wys.ane"
)


def find(
    table: Table, name: str | None, labels: list[str], spare: Columns, order: IndexArray
) -> tuple[BoolArray, list[Column]]:
    """Mark the orders whose rows all say so, in any one column, and name those columns."""
    own, out, causes = {joined(label) for label in labels}, np.full(order.max() + 1, False), []
    unseen = set(own)
    for column in spare if name is None else filter(None, [headers.named(table, name, FLAG)]):
        header, coded = joined(column.header), column.text.dictionary_encode()
        is_main = name is not None or re.fullmatch(_OF_THE_ORDER, header)
        if re.fullmatch(_MARK, header) and (void := _marked(column)) is not None:
            pass
        elif is_main or len(coded.dictionary) <= 60:
            cells = [joined(cell) for cell in coded.dictionary.to_pylist()]
            words = "|".join([_CANCELLED, *[_FAILED] * bool(is_main)])
            is_status = is_main or re.fullmatch(_OF_A_PART, header)
            says = [bool(re.fullmatch(words, c) or (is_status and c in own)) for c in cells]
            void = np.array(says)[coded.indices.to_numpy()]
            unseen -= set(cells * bool(is_status))
            if void.any() and not is_status:
                raise headers.unsure(table, column, "may show cancelled orders", FLAG)
            if is_main and not (name or own):
                _check_known(table, column, coded.dictionary.to_pylist(), says)
        else:
            continue
        # An order's own fields may be on its first row alone; an item's are on each.
        stands = ~void & (~column.empty | ("item" in header))
        gone = (np.bincount(order, void) > 0) & (np.bincount(order, stands) == 0)
        causes += [column] * bool((gone & ~out).any())
        out |= gone
    if unseen:
        warn(f"{table.name} has no status {quoted(min(unseen))}. Check {LABELS} and {FLAG}.")
    return out, causes


def _marked(column: Column) -> BoolArray | None:
    """Read a column such as "is_test" or "Cancelled at"."""
    said = ~column.holds(f"|{NO}|0000-00-00.*")
    if column.holds(YES)[said].all() or "reason" in joined(column.header):
        return said
    return said if times.holds_dates(column.take(np.flatnonzero(said))) else None


def _check_known(table: Table, column: Column, cells: list[str], void: list[bool]) -> None:
    """Magento's "closed" is a refund. A state may be a region, and one word tells none apart."""
    unknown = [c for c in compress(cells, np.invert(void)) if not re.fullmatch(_KEPT, joined(c))]
    filled = [*filter(None, cells)]
    is_region = joined(column.header) in ("state", "estado") and unknown == filled
    if unknown and not is_region and len(filled) > 1:
        cause = f"{table.place(None, column)}: {', '.join(map(quoted, unknown[:8]))}"
        cure = f"Name those that do with {LABELS}. If none does, add {FLAG} {typed(column.header)}."
        raise InputError(f"{cause} may mean that an order was cancelled. {cure}")
