"""Which rival lockers are not in service, by a column of their statuses or of true and false."""

import re

import numpy as np
import pyarrow.compute as pc

from llptl_heuristics.runtime.arrays import BoolArray
from llptl_oss.inputs.formats import headers
from llptl_oss.inputs.formats.table import Column, Table, quoted, typed, warn
from llptl_oss.inputs.statuses import FALSE, TRUE, is_one_of

_OPEN = (
    r"a[ck]ti[vfe]\w*|aktywn\w+|attiv\w|a[ck]?tief|ativ\w|open(ed)?|operat\w+|enabled|live|online"
    r"|available|in.?(service|operation|use|betrieb)|betrieb|existing|current|built|installed|working|ok"
    r"|full|overloaded|ge(ö|oe?)ffnet|offen|ouverte?|en.service|abiert\w|apert\w|abert\w|geopend"
    r"|otwart\w|czynn\w|dost[eę]pn\w|(å|aa)ben|åpen|öppen|avoinna|otev[rř]en\w"
)
_SHUT = (
    rf"(in|de|dis|non|not|un|nicht|nie|niet|no|des|ikke).?({_OPEN})|(\w+.)?closed(.\w+)?|shut(.?down)?"
    r"|disabled|offline|removed|deleted|retired|decommissioned|dismantled|disused|discontinued"
    r"|suspended|archived|cancell?ed|terminated|out.of.(service|order|use)|planned|proposed|created"
    r"|pending|coming.soon|(under.)?construction|geschlossen|abgebaut|au(ß|ss)er.betrieb|geplant"
    r"|stillgelegt|ferm[eé]e?|hors.service|d[eé]sactiv[eé]e?|cerrad\w|chius\w|fechad\w|gesloten"
    r"|buiten.gebruik|zamkni[eę]t\w|wy[lł][aą]czon\w|zlikwidowan\w|lukket|st[aäe]ng[dt]|suljettu"
    r"|u?zav[rř]en\w|zru[sš]en\w|zárva|encerrad\w|desativad\w"
)
_STATUS = re.compile(
    r"\w*(status|state|statut|etat|estado|stato|zustand|toestand|situacao|lifecycle)"
    r"|stan|stav|tila|allapot"
)
_SAYS_OPEN, _SAYS_SHUT = (re.compile(f"(is|ist)?({words})") for words in (_OPEN, _SHUT))
_DATE = r"\d{4}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{4}.*"
_OF_A_DAY = re.compile(r"day|hour|time|open|zeit|tag|horai?r|godzin|^(mo|tu|we|th|fr|sa|su|so)\w?$")
_OF_THE_MOMENT = re.compile("(is)?(full|overloaded|ok|available|online|offline)")


def closed_rivals(table: Table, name: str | None) -> tuple[BoolArray, str]:
    """Return the rivals that are closed, and the words for what says so."""
    closed, said = np.zeros(len(table), dtype=np.bool_), []
    columns = (
        table.columns if name is None else [headers.named_column(table, name, "--rival-status")]
    )
    for column in filter(None, columns):
        if (own := _closed_by(table, column, name is not None)).any():
            closed |= own
            said.append(quoted(column.header))
    return closed, " and ".join(said)


def _closed_by(table: Table, column: Column, is_named: bool) -> BoolArray:
    header = "".join(headers.words(column.header.rpartition(".")[2]))
    says_shut = bool(_SAYS_SHUT.fullmatch(header))
    is_flag = (says_shut or _SAYS_OPEN.fullmatch(header)) and not _OF_THE_MOMENT.fullmatch(header)
    if not (is_named or is_flag or _STATUS.fullmatch(header)):
        _question_other(table, column, header)
        return column.empty & False
    true, false = is_one_of(column, TRUE), is_one_of(column, FALSE)
    if says_shut:
        true |= is_one_of(column, _DATE)
    if (true | false | column.empty).all() and (is_named or is_flag):
        is_stated = ~is_one_of(column, "na|n/a|nan|null|none")
        return true if says_shut else false & is_stated
    shut, known = is_one_of(column, _SHUT), is_one_of(column, f"|{_OPEN}|{_SHUT}")
    is_status = is_named or shut.any() or header.endswith("status") or known[~column.empty].any()
    kinds = pc.unique(column.take(np.flatnonzero(~known)).text)
    if (is_status or says_shut) and len(kinds) and (len(pc.unique(column.cells)) > 1 or is_named):
        warn(
            f"{table.place(int(known.argmin()), column)}: {quoted(kinds[0].as_py())} is not known "
            "to mean open or closed, so such rivals count as open. Remove those that are not, or "
            f"add --rival-status none{f' in place of {typed(column.header)}' * is_named}."
        )
    return shut


def _question_other(table: Table, column: Column, header: str) -> None:
    """Under another header, "closed" may be for one day of the week."""
    if (
        not (column.numeric or _OF_A_DAY.search(header))
        and (shut := is_one_of(column, _SHUT)).any()
    ):
        row = int(shut.argmax())
        warn(
            f"{table.place(row, column)} says {quoted(column.cell(row))}, but the rival counts as "
            f"open. If this is its status, add --rival-status {typed(column.header)}."
        )
