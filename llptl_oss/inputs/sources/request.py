"""What a reader is asked for, and picking one sheet, layer or file out of several."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from llptl_oss import limits
from llptl_oss.errors import InputError, InputWarning
from llptl_oss.inputs.columns.wording import plain
from llptl_oss.inputs.geometry import Region
from llptl_oss.inputs.table import quoted

_PART_WORDS = {
    "zones": "zone|demand|tract",
    "sites": "site|candidate",
    "rivals": "rival|competitor",
    "distances": "distance|time|matrix",
    "orders": "order|choice|bestellungen|commande",
    "parcel-log": "parcel|log",
    "within": "within|boundary|boundaries|border|outline|area",
    "zone-data": "data|zone|demand|population",
    "streets": "street|road|edge|line|cent(re|er) ?line",
}


class WhichPartError(InputError):
    """A file has several sheets, layers or files, and none is plainly the one."""

    parts: Sequence[str] = ()


@dataclass(frozen=True)
class Request:
    """The table of one role in one file. The role is the flag that named it, as "zones"."""

    path: Path
    name: str
    """What the user calls the file. One that came out of an archive lies elsewhere."""
    role: str
    part: str | None = None
    named: Collection[str] = ()
    """The headers that the user named, in lower case."""
    encoding: str | None = None
    within: Region | None = None
    crs: str | None = None
    """For a reader that can leave out what lies outside a region."""
    archives: tuple[int, ...] = ()
    """The sizes of the archives that held it, the outermost first."""

    @classmethod
    def of(cls, source: str | os.PathLike[str], role: str, *more: Any, **cut: Any) -> Self:
        """Split `book.xlsx#Zones`, unless a file has that very name."""
        name, part = os.fsdecode(source), None
        name = name if "\0" in name else os.path.expanduser(name)
        for mark in () if os.path.exists(name) else re.finditer("#", name):
            if os.path.isfile(name[: mark.start()]):
                name, part = name[: mark.start()], name[mark.end() :]
                break
        return cls(Path(name), str(Path(name)), role, part, *more, **cut)

    @property
    def most_rows(self) -> int:
        return limits.most_rows(self.role)

    def pick(self, parts: Sequence[str], kind: str) -> str:
        """Return the part that was asked for, the only one, or the one named for the role."""
        if not parts:
            raise InputError(f"{self.name} is empty.")
        if self.part is not None:
            found = [part for part in parts if part == self.part]
            found = found or [part for part in parts if plain(part) == plain(self.part)]
        else:
            found = list(parts) if len(parts) == 1 else named_for(self.role, parts)
        if len(found) != 1:
            cause = f"the {self.role} could be in any"
            cause = cause if self.part is None else f"none is {quoted(self.part)}"
            has = f"{self.name} has the {kind}s {', '.join(map(quoted, parts[:20]))}, and {cause}"
            error = WhichPartError(
                f'{has}. Name one, as in --{self.role} "{self.name}#{parts[0]}".'
            )
            error.parts = parts
            raise error
        return found[0]


def named_for(role: str, parts: Sequence[str]) -> list[str]:
    """Return the parts that are called after a role, or else that have one of its words."""
    word = re.compile(rf"\b({_PART_WORDS.get(role, role.removesuffix('s'))})s?\d*\b")
    exact = [part for part in parts if plain(part) in (role, role[:-1])]
    return exact or [part for part in parts if word.search(plain(part))]


@contextmanager
def explained(name: object) -> Iterator[None]:
    """Each library has its own errors for a damaged file."""
    try:
        yield
    except (InputError, InputWarning, MemoryError):
        raise
    except FileNotFoundError:
        raise InputError(f"{name}: there is no such file.") from None
    except RecursionError:
        raise InputError(f"{name} is nested too deeply. Save the table alone, or as CSV.") from None
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise InputError(f"Cannot read {name}: {error.strerror}.") from None
        raise InputError(f"{name} is damaged or cut off ({error}). Save it again.") from error
