"""Finished cases on disk, one file each, filed under a fingerprint of their input."""

import hashlib
import json
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from llptl_oss.errors import InputError, warn
from llptl_oss.outputs.files import writing
from llptl_oss.outputs.files.record import strict, versions
from llptl_oss.studies.case import Answer, Study
from llptl_oss.territory.assumptions import Assumptions

FORMAT_VERSION = 1

_LABELS = ("notes", "files", "site_names", "site_table", "turnover", "site_cells", "zone_table")
_ONE_OFF = ("site_opening_cost", "site_closing_cost", "purchase")
_BY_CASE = (
    "segments",
    "limits",
    "today",
    "site_columns",
    "unmapped_sites",
    "period_days",
    *_ONE_OFF,
)
"""Facts that count only in the cases that use them."""
_EFFORT = ("time_limit", "threads")  # of a solve: these cannot change what is optimal
_ALWAYS = (
    "gamma",
    "alpha",
    "xi",
    "outside_distance",
    "decay",
    "restricted",
    "required",
    "forbidden",
)
"""Other assumptions count only where they are not the default, so a new one keeps fingerprints."""
_DEFAULTS = asdict(Assumptions())
_FIGURES = ("profit", "revenue", "total_cost", "bound", "seconds")


class Store:
    """The saved cases of one territory under one set of solver options."""

    def __init__(self, folder: writing.PathLike, study: Study) -> None:
        territory = study.territory
        facts = {f.name: getattr(territory, f.name) for f in fields(territory)}
        if streets := territory.streets:  # its backdrop is a label too
            facts["streets"] = streets.travel, streets.network, *filter(None, [streets.moved])
        if others := territory.other_streets:
            facts["other_streets"] = {
                other.travel: (other.network, other.moved) if other.moved else other.network
                for other in others
            }
        self._input = fingerprint(
            {name: value for name, value in facts.items() if name not in _LABELS + _BY_CASE}
            | {name: value for name, value in study.options.items() if name not in _EFFORT}
        )
        self._options, self._territory = study.options, territory
        self._folder = Path(folder) / "cases" / self._input[:16]
        writing.check_writable(folder)
        writing.check_writable(self._folder)
        if not self._folder.exists() and any(self._folder.parent.glob("*/*.json")):
            warn(
                f"{folder} holds cases from other data or solver options. They are kept, but "
                "not used."
            )

    def load(self, case: Assumptions) -> Answer | None:
        """Return the saved answer, unless there is none or a longer time limit may better it."""
        path, identity = self._place(case)
        try:
            saved = json.loads(path.read_bytes())
            if saved["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {saved['format_version']}, and this llptl-oss "
                    f"reads up to {FORMAT_VERSION}. Upgrade it, or choose another folder."
                )
            answer = Answer(
                status=saved["status"],
                open_sites=list(saved["open_sites"]),
                notes=tuple(saved["notes"]),
                sizes=saved.get("sizes"),
                network=dict(saved["network"]) if saved.get("today") == self._today(case) else {},
                **{name: float(saved[name]) for name in _FIGURES},
            )
            if saved["checksum"] != _checksum(identity, answer):
                raise ValueError("it was changed, or belongs to another case")
            had_time = float(saved["solver"]["time_limit"]) >= self._options["time_limit"]
        except FileNotFoundError:
            return None
        except InputError:
            raise
        except (ValueError, TypeError, KeyError):
            warn(f"{path} is damaged; solving it again.")
            return None
        return answer if answer.status == "optimal" or had_time else None

    def save(self, case: Assumptions, answer: Answer) -> None:
        path, identity = self._place(case)
        record = {
            "format_version": FORMAT_VERSION,
            **answer._asdict(),
            "today": self._today(case),
            "parameters": asdict(case),
            "solver": self._options,
            "versions": versions(),
            "checksum": _checksum(identity, answer),
        }
        writing.write_atomically(path, writing.json_text(strict(record)))

    def _today(self, case: Assumptions) -> str:
        """Without a rule that uses it, today's network changes only what a plan is set beside."""
        return fingerprint(self._territory.today if case.today is None else case.today)

    def _place(self, case: Assumptions) -> tuple[Path, str]:
        values = asdict(replace(case, cautions=(), currency=None, period=None))
        given = {k: v for k, v in values.items() if k in _ALWAYS or v != _DEFAULTS[k]}
        if given.keys() & {"max_new", "max_closed", "min_spacing", "goal", "years"}:
            given["ground"] = self._today(case), self._territory.unmapped_sites
        if case.years:
            given["one_off"] = [getattr(self._territory, name) for name in _ONE_OFF]
        if case.limits:
            given["columns"] = [limit.cells(self._territory.site_columns) for limit in case.limits]
        identity = fingerprint([self._input, given])
        return self._folder / f"{identity[:16]}.json", identity


def _checksum(identity: str, answer: Answer) -> str:
    """A case without capacity has the checksum that it had before there were sizes."""
    return fingerprint([identity, answer[: -2 if answer.sizes is None else -1]])


def fingerprint(value: Any) -> str:
    """Hash nested arrays, numbers and text. 2 and 2.0 are the same; 2 and "2" are not."""
    return hashlib.sha256(json.dumps(_canonical(value), sort_keys=True).encode()).hexdigest()


def _canonical(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        digest = hashlib.sha256(np.ascontiguousarray(value, dtype="<f8").data)
        return {"shape": value.shape, "sha256": digest.hexdigest()}
    if isinstance(value, dict):
        return {key: _canonical(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, list | tuple):
        return [entry if type(entry) in (str, int) else _canonical(entry) for entry in value]
    if isinstance(value, np.generic):
        value = value.item()
    return int(value) if isinstance(value, float) and value.is_integer() else value
