"""Which sites are open today, must be open, must stay shut or are rivals; which rivals are open."""

import re
from collections.abc import Mapping

import numpy as np
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import BoolArray
from llptl_oss.errors import InputError
from llptl_oss.inputs.columns import headers, numerals
from llptl_oss.inputs.columns.wording import NO, YES, joined
from llptl_oss.inputs.table import Column, Table, text_of, typed
from llptl_oss.territory.ids import split_ids

Words = Mapping[str, str]
Statuses = tuple[Column | None, dict[str, BoolArray]]
"""The column of statuses, and the rows that have each."""

_OF_SITES = {
    "candidate": "|candidate|optional|possible|potential|proposed|new",
    "current": "current",
    "existing": "existing|built",
    "required": "required|fixed|mandatory",
    "forbidden": "forbidden|excluded|banned|prohibited",
    "rival": "rival|competitor",
}
_OF_RIVALS = {
    "open": "|open|active|operating|operational|enabled|live|online|available|in.?service|existing"
    "|current|installed|ok|full|aktiv|offen|in.betrieb|ouverte?|actif|activ[oa]|attivo|ativo|czynny",
    "closed": "closed(.(permanently|temporarily))?|(permanently|temporarily).closed|inactive"
    "|disabled|non.?operating|offline|removed|deleted|out.of.(service|order)|planned|proposed"
    "|geschlossen|inaktiv|außer.betrieb|fermée?|inactif|inactiv[oa]|chiuso|inativo|nieczynny",
}
_YES_MEANS = {  # by the header
    "forbidden": "(is)?(forbidden|excluded?|banned|prohibited|blocked)",
    "required": "(is)?(required|fixed|mandatory|mustopen|forced?)",
    "rival": "(is)?(rival|competitor)",
    "existing": "(is)?(existing|exists|built|predefined(loc)?)",
}
_YES_IS_OPEN = "(is)?(active|enabled|open|operating|operational|inservice)|aktiv|(in)?betrieb"
_YES_IS_CLOSED = "(is|permanently)?(closed|inactive|disabled|removed|deleted)(on|at|date)?"
_RIVAL_STATUS = "(business|operating|locker)?status|state|statut|etat|estado|stato|stan|situacao"
_STAGES = "live|open|active|operating", "planned|prospect|proposed|candidate|potential"
_ARCGIS_CODES = "0=candidate,1=required,2=rival,3=candidate"


def own_words(given: str | Mapping[object, str] | None) -> dict[str, str]:
    """Return the status that each of the user's words stands for, from --status-words."""
    if isinstance(given, str):
        given = {each.rpartition("=")[0]: each.rpartition("=")[2] for each in split_ids([given])}
    words = {text_of(k).lower(): text_of(meant).lower() for k, meant in (given or {}).items()}
    known = [*_OF_SITES, "competitor", *_OF_RIVALS]
    if "" in words or not {*words.values()} <= {*known}:
        raise InputError(f"Write --status-words as in Live=current, with {', '.join(known)}.")
    return words


def of_sites(table: Table, name: str | None, words: Words) -> Statuses:
    """A column that is named may be yes or no, where its header says what yes means."""
    column = headers.find(table, headers.FIELDS["site_status"], name, "--site-status")
    for other in table.filled(besides=[column]) if name is None else ():
        _check_unused(table, other, words)
    if column is None:
        return None, dict.fromkeys(_OF_SITES, np.full(len(table), False))
    table.require_saved([column])
    found, unknown = _read(column, _OF_SITES, words)
    header = re.sub("^(is)?open(today)?$|^status$", "existing", joined(column.header))
    for status, pattern in _YES_MEANS.items():
        if name and re.fullmatch(pattern, header) and column.holds(f"{YES}|{NO}")[unknown].all():
            return column, found | {status: found[status] | (unknown & column.holds(YES))}
    _refuse_unknown(table, column, unknown, _OF_SITES)
    return column, found


def unusual_words(column: Column) -> list[str]:
    """Return the cells of a site's status that --status-words would have to explain."""
    return list(pc.unique(column.text.filter(_read(column, _OF_SITES, {})[1])).to_pylist())


def of_rivals(table: Table, name: str | None, words: Words) -> Statuses:
    """Any column of statuses, or of yes and no, may say that a rival is closed."""
    closed = np.full(len(table), False)
    named = filter(None, [headers.named(table, name, "--rival-status")]) if name else None
    for column in table.filled() if named is None else named:
        header = joined(column.header.rpartition(".")[2])
        found, unknown = _read(column, _OF_RIVALS, words)
        yes = column.holds(rf"{YES}|\d{{4}}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{{4}}.*")
        is_flag = unknown.any() and (yes | column.holds(NO))[unknown].all()
        if is_flag and re.fullmatch(_YES_IS_CLOSED, header):
            closed |= yes
        elif is_flag and (name or re.fullmatch(_YES_IS_OPEN, header)):
            closed |= unknown & ~yes & ~column.holds("na|n/a|nan|null|none")
        elif name or re.fullmatch(_RIVAL_STATUS, header):
            # A state may be a region, and a word that all rows have tells none apart.
            several = len(pc.unique(column.cells)) > 1 and header.endswith("status")
            if name or several or not (unknown | column.empty).all():
                _refuse_unknown(table, column, unknown, _OF_RIVALS)
            closed |= found["closed"]
        elif found["closed"].any() and not (unknown.any() or found["closed"].all()):
            raise headers.unsure(table, column, "may say which are closed", "--rival-status")
    return None, {"closed": closed}


def _read(column: Column, usual: Words, words: Words) -> tuple[dict[str, BoolArray], BoolArray]:
    """Return the rows of each status, and those of none. The user's own words come first."""
    cells = pc.utf8_lower(column.text).dictionary_encode()
    own = {word: to for word, to in words.items() if re.fullmatch("|".join(usual.values()), to)}
    meant = Column.of_objects("", [own.get(cell, cell) for cell in cells.dictionary.to_pylist()])
    found = {status: meant.holds(usual[status])[cells.indices.to_numpy()] for status in usual}
    return found, ~np.asarray(np.any([*found.values()], axis=0))


def _refuse_unknown(table: Table, column: Column, unknown: BoolArray, usual: Words) -> None:
    cells = pc.unique(column.text.filter(unknown))[:8].to_pylist()
    example = _ARCGIS_CODES if _is_arcgis(column) else ",".join(f"{cell}=STATUS" for cell in cells)
    cure = f"Say what each stands for, with --status-words {typed(example)}."
    table.refuse(unknown, column, f"the status {{}} is not one of {', '.join(usual)}. {cure}")


def _is_arcgis(column: Column) -> bool:
    return joined(column.header) in ("facilitytype", "facilityty") and all(column.holds("[0-3]"))


def _check_unused(table: Table, column: Column, words: Words) -> None:
    """Stop at a column that seems to give statuses, under a header that is not the usual one."""
    if _is_arcgis(column):
        cure = f"add --site-status {typed(column.header)} --status-words {_ARCGIS_CODES}"
        cause = f"{table.place(None, column)} may hold ArcGIS's codes for the roles of sites"
        raise InputError(f"{cause}. If so, {cure}. If not, name another column, or none.")
    if re.fullmatch("|".join(_YES_MEANS.values()), joined(column.header)):
        if column.holds(YES).any() and column.holds(f"|{YES}|{NO}").all():
            raise headers.unsure(table, column, "may mark such sites", "--site-status")
    elif not numerals.holds_numbers(column):
        found, unknown = _read(column, _OF_SITES, words)
        is_usual = unknown[~column.empty].mean() <= 0.5 and not (unknown | found["candidate"]).all()
        if is_usual or all(column.holds(stage).any() for stage in _STAGES):
            raise headers.unsure(table, column, "may hold the sites' statuses", "--site-status")
