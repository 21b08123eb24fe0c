"""Solving a list of cases, with saving and resuming."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from llptl_oss import checks
from llptl_oss.errors import InputError, warn
from llptl_oss.model.rules.coverage import checked_share
from llptl_oss.model.rules.plan_rules import COUNTS
from llptl_oss.model.run import gap_between
from llptl_oss.outputs.files.writing import PathLike
from llptl_oss.studies.case import NETWORK_FIGURES, Answer, Study, solve_case
from llptl_oss.studies.pools import run_tasks
from llptl_oss.studies.store import Store
from llptl_oss.territory import units
from llptl_oss.territory.assumptions import Assumptions, inherited
from llptl_oss.territory.territory import Territory

OnProgress = Callable[[int, int], None]


def solve_cases(
    territory: Territory,
    cases: Sequence[Assumptions],
    options: dict[str, Any],
    folder: PathLike | None,
    workers: int | None,
    scheduler: str | None,
    progress: OnProgress | None,
) -> list[Answer]:
    """Return an answer to each case. After Ctrl-C, those not finished are "interrupted"."""
    cases = [inherited(require_territory(territory), case) for case in cases]
    study = Study(territory, all_options(options))
    workers = _worker_count(workers, scheduler, study.options["threads"])
    store = None if folder is None else Store(folder, study)
    saved = (store.load(case) for case in cases) if store else ()
    answers = {place: answer for place, answer in enumerate(saved) if answer}
    tasks = {p: partial(solve_case, case) for p, case in enumerate(cases) if p not in answers}

    def finish(place: int, answer: Answer) -> None:
        if answer.status == "interrupted":  # `solve` caught the Ctrl-C
            raise KeyboardInterrupt
        if store and answer.status != "refused":
            store.save(cases[place], answer)
        answers[place] = answer
        if progress:
            progress(len(answers), len(cases))

    try:
        if progress:
            progress(len(answers), len(cases))
        run_tasks(tasks, study, finish, workers, scheduler)
    except KeyboardInterrupt:
        message = f"Interrupted with {len(answers):,} of {len(cases):,} cases finished."
        warn(message)
    ordered = [answers.get(place, Answer("interrupted")) for place in range(len(cases))]
    _pass_on_notes(ordered)
    return ordered


def require_territory(territory: object) -> Territory:
    if not isinstance(territory, Territory):
        raise InputError(
            f"A study needs a Territory, from read_territory or dataset, not a "
            f"{type(territory).__name__}: it builds a Problem for each case."
        )
    return territory


def answer_table(answers: Sequence[Answer]) -> pd.DataFrame:
    """Return one row an answer."""
    table = pd.DataFrame(answers).drop(columns=["sizes", "network"])
    if any(answer.sizes is not None for answer in answers):
        table["sizes"] = pd.Series([answer.sizes_by_site for answer in answers], dtype=object)
    counts = [None if a.open_sites is None else len(a.open_sites) for a in answers]
    gaps = [a.profit if a.open_sites is None else gap_between(a.value, a.bound) for a in answers]
    table.insert(4, "site_count", pd.Series(counts, dtype="Int64"))
    table.insert(6, "gap", gaps)
    for name in NETWORK_FIGURES:
        if any(name in answer.network for answer in answers):
            cells = [answer.network.get(name) for answer in answers]
            table[name] = pd.Series(cells, dtype="Int64" if name in ("opened", "closed") else float)
    return table.assign(notes=[" ".join(answer.notes) for answer in answers])


def distinct_values(name: str, values: Any) -> list[Any]:
    """Return a number, or a collection of numbers, as a checked list without repeats."""
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        values = [values]
    return list(dict.fromkeys(_checked(name, value) for value in values))


def _checked(name: str, value: Any) -> float:
    if name in (*COUNTS, "site_count"):
        return checks.whole_number(name, value)
    if name == "cover":
        return checked_share(value)
    if name == "outside_distance":  # its type tells of its unit
        checks.number(name, value := units.quantity(name, value))
        return value
    return checks.number(name, value, infinite=True)


def all_options(options: dict[str, Any]) -> dict[str, Any]:
    """Fill in the defaults of `solve`, so that naming one does not change the fingerprint."""
    from llptl_oss.solving.solver import solve

    known = {
        name: parameter.default
        for name, parameter in inspect.signature(solve).parameters.items()
        if name not in ("problem", "progress")
    }
    if unknown := sorted(options.keys() - known.keys()):
        raise InputError(
            f"{unknown[0]} is not an option of a study. Parameters of the model go in "
            f"Assumptions; the solver takes {', '.join(known)}."
        )
    known |= options
    checks.number("time_limit", known["time_limit"], infinite=True)
    if (start := known["warm_start"]) is not None:
        known["warm_start"] = sites = checks.id_list("warm_start", start)
        if isinstance(start, Mapping):
            known["warm_start"] = dict(
                zip(sites, checks.id_list("warm_start", start.values()), strict=True)
            )
    return known


def _worker_count(workers: int | None, scheduler: str | None, threads: int) -> int:
    if workers is not None and scheduler is not None:
        raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")
    if workers is not None:
        return checks.whole_number("workers", workers, 1)
    import loky

    return max(1, loky.cpu_count() // checks.whole_number("threads", threads, 1))


def _pass_on_notes(answers: Sequence[Answer]) -> None:
    refused = [answer for answer in answers if answer.status == "refused"]
    if len(refused) == len(answers):
        raise InputError(refused[0].notes[0])
    notes = [note for answer in answers if answer.status != "refused" for note in answer.notes]
    if refused:
        count = f"{len(refused):,} of {len(answers):,} cases"
        notes.insert(0, f"{count} could not be solved. The first: {refused[0].notes[0]}")
    for note in list(dict.fromkeys(notes))[:10]:  # the rest are in the table
        warn(note)
