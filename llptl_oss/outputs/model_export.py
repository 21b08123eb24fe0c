"""Writing a MICQP and its warm start for other solvers."""

import json
import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from llptl_heuristics.cpsat.zone_solver import ZoneSolver
from llptl_heuristics.runtime.arrays import BoolArray
from llptl_oss import checks
from llptl_oss.checks import Id
from llptl_oss.errors import InputError, warn
from llptl_oss.model.problem import Problem, dominance_of, given_plan, instance_of, rules_broken_by
from llptl_oss.outputs.files import ownership
from llptl_oss.outputs.files.writing import PathLike, check_writable
from llptl_oss.solving.micqp import refusals
from llptl_oss.solving.micqp.formulation import Micqp, Reduction
from llptl_oss.solving.micqp.objective import printed_objective
from llptl_oss.solving.solver import solve

_COMMENT_MARKS = {".lp": "\\", ".mps": "*"}
_INFINITY = 1e20
"""Solvers read this as infinite."""


def export_model(
    problem: Problem,
    path: PathLike,
    *,
    method: str = "micqp-a",
    plain: bool = False,
    warm_start: Iterable[Id] | None = None,
    time_limit: float = 60,
    seed: int = 0,
) -> list[Path]:
    """Write a MICQP, and beside it a warm start with the suffix `.sol`. Return the paths written.

    The model minimises lost revenue plus cost. Comments at its top say how that gives the profit
    and which site each x stands for. The warm start has one "name value" line a variable.

    Args:
        path: Ends in `.lp` or `.mps`.
        method: "micqp-a" or "micqp-d".
        plain: Write the model as the paper prints it, and a warm start only if one is given.
        warm_start: Ids of the sites of the plan to write. By default, heuristic mode finds one.
        time_limit, seed: For that search.

    Raises:
        InputError: For a bad option, a model that is too large, or a path that cannot be written.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"export_model takes a Problem, not {type(problem).__name__}.")
    if problem.size_ids:
        raise InputError(
            "Export cannot honour capacity: the MICQPs give each zone one offer, and lockers that "
            "fill up need a mix. Leave out capacity and sizes, or use solve."
        )
    path = Path(path)
    aggregated = checks.one_of("method", method, ["micqp-a", "micqp-d"]) == "micqp-a"
    if (suffix := path.suffix.lower()) not in _COMMENT_MARKS:
        raise InputError(f"{path}: the name must end in .lp or .mps, which sets the format.")
    refusals.refuse_unrestricted(problem, method.upper())
    refusals.refuse_too_large(problem, method.upper(), aggregated=aggregated, plain=plain)
    _check_numbers(problem)
    is_open = None if warm_start is None else _checked_plan(problem, warm_start)
    kinds = model_files(path, with_start=warm_start is not None or not plain)
    ownership.check_files(path.parent, kinds)
    if warm_start is None and not plain:
        result = solve(problem, "heuristic", time_limit=time_limit, seed=seed)
        if result.status == "interrupted":
            raise KeyboardInterrupt
        is_open = _checked_plan(problem, result.open_sites)

    rules = instance_of(problem).rules
    micqp = Micqp(
        problem,
        printed_objective(instance_of(problem)),
        aggregated=aggregated,
        reduction=None if plain else Reduction(rules.required, rules.forbidden),
    )
    text = _model_text(micqp, suffix, _scratch_place(path.parent))
    files = {path.name: _legend(problem, _COMMENT_MARKS[suffix]) + text}
    if is_open is not None:
        files[path.with_suffix(".sol").name] = _start_text(problem, micqp, is_open)
    return ownership.replace_files(path.parent, kinds, files)


def model_files(path: Path, *, with_start: bool) -> ownership.Kinds:
    model = {path.name: ownership.Kind(r"[\\*] profit = \S+ - objective\n")}
    start = ownership.Kind(r"\w+ [-+.\de]+\n", beside=path.name)
    return model | {path.with_suffix(".sol").name: start} if with_start else model


def _check_numbers(problem: Problem) -> None:
    instance = instance_of(problem)
    strongest = instance.attraction.max(initial=0.0)
    largest = max(strongest, instance.value.max(), instance.cost.max())
    if largest >= _INFINITY:
        raise InputError(
            f"The model would hold the number {largest:.3g}, which solvers read as infinite. "
            "Rescale the demand and costs, or strengthen the outside option."
        )
    if strongest > refusals.LARGEST_ATTRACTION:
        message = (
            f"Attractions reach {strongest:.3g} times the outside option. Solvers can prove wrong "
            "optima on such a model, so check the answer with evaluate."
        )
        warn(message)


def _checked_plan(problem: Problem, sites: Iterable[Id]) -> BoolArray:
    is_open = given_plan(problem, "warm_start", sites) != 0
    if broken := rules_broken_by(problem, is_open):
        raise InputError(f"The warm start breaks the rules: {'; '.join(broken)}.")
    return is_open


def _legend(problem: Problem, mark: str) -> str:
    """Ids are quoted and cut short, so that none can end its comment or overrun a reader's line."""
    lines = [f"profit = {float(instance_of(problem).value.sum())!r} - objective"]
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


def _start_text(problem: Problem, micqp: Micqp, is_open: BoolArray) -> str:
    _, used = ZoneSolver(instance_of(problem), dominance_of(problem), always=False).best_offers(
        is_open
    )
    solution = micqp.solution(is_open, used)
    return "".join(f"{v.name} {solution[v]:.17g}\n" for v in micqp.model.getVars())
