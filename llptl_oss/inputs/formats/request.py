"""What a reader is asked for, and picking one sheet, layer or file out of several."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from llptl_oss import limits
from llptl_oss.errors import InputError
from llptl_oss.inputs.formats.headers import words
from llptl_oss.inputs.formats.region import Region
from llptl_oss.inputs.formats.table import quoted

_PART_NAMES = {
    "zones": "zone|demand|tract",
    "sites": "site|candidate",
    "rivals": "rival|competitor",
    "distances": "distance|time|matrix",
    "dominance": "dominance",
    "segments": "segment",
    "limits": "limit",
    "orders": "order|choice|bestellung|commande",
    "sizes": "size",
    "within": "within|bound|border|outline|area",
    "zone-data": "data|zone|demand|population",
}


@dataclass(frozen=True)
class Request:
    """The table of one role in one file."""

    path: Path
    name: str
    """What the user calls the file. One that came out of an archive lies elsewhere."""
    role: str
    part: str | None = None
    named: Collection[str] | None = ()
    encoding: str | None = None
    archives: tuple[int, ...] = ()
    """The sizes of the archives that held it, the outermost first."""
    within: Region | None = None
    crs: str | None = None
    """For a reader that can leave out what lies outside a region."""

    @property
    def most_rows(self) -> int:
        return limits.most_rows(self.role)

    def pick(self, parts: Sequence[str], kind: str) -> str:
        """Return the part that was asked for, the only one, or the one named for the role."""
        if not parts:
            raise InputError(f"{self.name} is empty.")
        if self.part is not None:
            found = [part for part in parts if part == self.part]
            found = found or [part for part in parts if words(part) == words(self.part)]
        else:
            found = list(parts) if len(parts) == 1 else self.named_for_role(parts)
        if len(found) != 1:
            cause = f"the {self.role} could be in any"
            cause = cause if self.part is None else f"none is {quoted(self.part)}"
            raise InputError(
                f"{self.name} has the {kind}s {', '.join(map(quoted, parts[:20]))}, and {cause}. "
                f'Name one, as in --{self.role} "{self.name}#{parts[0]}".'
            )
        return found[0]

    def named_for_role(self, parts: Sequence[str]) -> list[str]:
        exact = [part for part in parts if words(part) in ([self.role], [self.role[:-1]])]
        return exact or [part for part in parts if re.search(_PART_NAMES[self.role], part.lower())]

    def refuse_part(self) -> None:
        if self.part is not None:
            raise InputError(f"{self.name} has no sheets or layers; leave out #{self.part}.")


def names_a_role(part: str) -> bool:
    return any(re.search(_PART_NAMES[role], part.lower()) for role in ("zones", "sites", "rivals"))
