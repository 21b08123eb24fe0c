"""Writing a MICQP and its warm start for other solvers."""

import json
import os
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from llptl_oss.checks import Id
from llptl_oss.errors import InputError, warn
from llptl_oss.model.internals import instance_of
from llptl_oss.model.problem import Problem
from llptl_oss.outputs.files import ownership
from llptl_oss.outputs.files.writing import PathLike, check_writable
from llptl_oss.solving.handover.models import Handover
from llptl_oss.solving.micqp.blocks import LARGEST_ATTRACTION
from llptl_oss.solving.micqp.formulation import Micqp

_COMMENT_MARKS = {".lp": "\\", ".mps": "*"}
_TIGHT = (
    "This model holds for this problem only. Do not add constraints or change its numbers:",
    "its fixed sites and cuts rule out plans that are worse than its start.",
    "Where rest_i stands for a zone's far sites, it may overrate a plan, but never underrates one.",
)


def export_model(
    problem: Problem,
    path: PathLike,
    *,
    method: str = "micqp-a",
    plain: bool = False,
    tight: bool = False,
    warm_start: Iterable[Id] | None = None,
    time_limit: float = 60,
    seed: int = 0,
    threads: int = 1,
    progress: Callable[[str], None] | None = None,
) -> list[Path]:
    """Write a MICQP, and beside it a warm start with the suffix `.sol`. Return the paths written.

    The model minimises lost revenue plus cost. Comments at its top say how that gives the profit
    and which site each x stands for. The warm start has one "name value" line a variable.

    Args:
        path: Ends in `.lp` or `.mps`.
        method: "micqp-a" or "micqp-d".
        plain: Write the model as the paper prints it, and a warm start only if one is given.
        tight: Add cuts, fix sites and shorten the lists. That holds for this problem only.
        warm_start: Ids of the sites of the plan to write. By default, the search finds one.
        time_limit, seed, threads: For that search, and again for the cuts.
        progress: Called with the stage in words.

    Raises:
        InputError: For a bad option, a model that is too large, or a path that cannot be written.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"export_model takes a Problem, not {type(problem).__name__}.")
    if plain and tight:
        raise InputError("plain writes the model as printed, and tight changes it. Choose one.")
    path = Path(path)
    if (suffix := path.suffix.lower()) not in _COMMENT_MARKS:
        raise InputError(f"{path}: the name must end in .lp or .mps, which sets the format.")
    handover = Handover(problem, method, warm_start, time_limit, seed, threads, progress)
    with_start = warm_start is not None or not plain
    ownership.check_files(path.parent, kinds := model_files(path, with_start=with_start))
    strongest = instance_of(problem).attraction.max(initial=0.0)
    if strongest > LARGEST_ATTRACTION and not tight:
        warn(
            f"Attractions reach {strongest:.3g} times the outside option. Solvers can prove wrong "
            "optima on such a model, so check the answer with evaluate."
        )
    micqp = handover.as_printed() if plain else handover.tight() if tight else handover.general()
    if progress:
        progress("writing the model")
    legend = _legend(problem, _COMMENT_MARKS[suffix], tight)
    files = {path.name: legend + _model_text(micqp, suffix, _scratch_place(path.parent))}
    if with_start:
        start = handover.solution(micqp)
        lines = (f"{each.name} {start[each]:.17g}\n" for each in micqp.model.getVars())
        files[path.with_suffix(".sol").name] = "".join(lines)
    return ownership.replace_files(path.parent, kinds, files)


def model_files(path: Path, *, with_start: bool) -> ownership.Kinds:
    model = {path.name: ownership.Kind(r"[\\*] profit = \S+ - objective\n")}
    start = ownership.Kind(r"\w+ [-+.\de]+\n", beside=path.name)
    return model | {path.with_suffix(".sol").name: start} if with_start else model


def _legend(problem: Problem, mark: str, tight: bool) -> str:
    """Ids are quoted and cut short, so that none can end its comment or overrun a reader's line."""
    lines = [f"profit = {float(instance_of(problem).value.sum())!r} - objective", *_TIGHT * tight]
    lines += [f"x_{j} is site {json.dumps(site)[:200]}" for j, site in enumerate(problem.site_ids)]
    return "".join(f"{mark} {line}\n" for line in lines)


def _scratch_place(target: Path) -> str:
    """Return a folder for SCIP to write in, with an ASCII path if there is one.

    PySCIPOpt passes a path as UTF-8, which Windows reads in its own code page. The temporary folder
    there holds the user's name.
    """
    for place in (tempfile.gettempdir(), os.path.abspath(target), os.environ.get("PROGRAMDATA")):
        if place and place.isascii() and os.path.isdir(place):
            with suppress(InputError):
                check_writable(place)
                return place
    return tempfile.gettempdir()


def _model_text(micqp: Micqp, suffix: str, place: str) -> str:
    with tempfile.TemporaryDirectory(dir=place, ignore_cleanup_errors=True) as folder:
        scratch = Path(folder) / f"model{suffix}"
        try:
            micqp.model.writeProblem(str(scratch), verbose=False)
            text = scratch.read_text("utf-8")
        except (OSError, UnicodeError) as error:
            raise InputError(
                f"SCIP cannot write the model in {place}. Set TMPDIR to a folder whose path is "
                "plain ASCII."
            ) from error
    if not text.rstrip().upper().endswith(("END", "ENDATA")):  # SCIP ignores failed writes
        raise InputError(f"Cannot write the model: {place} may be full.")
    return text
