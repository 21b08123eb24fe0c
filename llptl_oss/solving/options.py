"""Which options of `solve` go together, and with which problems."""

from llptl_oss import checks
from llptl_oss.errors import InputError
from llptl_oss.model.problem import Problem
from llptl_oss.model.run import METHODS, Settings

_MOST_THREADS = 256


def checked_settings(
    problem: Problem,
    mode: str,
    method: str | None,
    zone_solver: str,
    plain: bool,
    time_limit: float,
    gap: float,
    seed: int,
    threads: int,
) -> Settings:
    """Resolve the automatic choices. An option that would be ignored is refused instead."""
    checks.one_of("mode", mode, ["exact", "heuristic"])
    checks.one_of("zone_solver", zone_solver, ["auto", "sweep", "cp-sat"])
    if method is not None:
        checks.one_of("method", method, list(METHODS))
    if mode == "heuristic":
        if method not in (None, "cuts"):  # "cuts" is the default, spelled out
            raise InputError(f"Method {method} belongs to exact mode, but the mode is heuristic.")
        method = None
    elif method is None:
        method = "micqp-a" if problem.dominance else "cuts"
    settings = Settings(
        mode,
        method,
        zone_solver,
        bool(plain),
        checks.number("time_limit", time_limit, infinite=True),
        checks.number("gap", gap),
        checks.whole_number("seed", seed),
        checks.whole_number("threads", threads, 1),
    )
    if settings.threads > _MOST_THREADS:
        raise InputError(f"threads must be at most {_MOST_THREADS}, not {threads}.")
    _refuse_what_cannot_be_honoured(problem, settings)
    return settings


def _refuse_what_cannot_be_honoured(problem: Problem, settings: Settings) -> None:
    method = settings.method
    if problem.size_ids:
        unable = {
            f"Method {method}": method not in (None, "cuts"),
            "plain": settings.plain,
            "Zone solver cp-sat": settings.zone_solver == "cp-sat",
        }
        for option in (option for option, is_given in unable.items() if is_given):
            raise InputError(f"{option} cannot honour capacity. Leave it out.")
    if settings.plain and method not in ("micqp-d", "micqp-a"):
        raise InputError("plain applies only to the methods micqp-d and micqp-a.")
    if problem.dominance and method == "cuts":
        raise InputError(
            "Method cuts cannot honour dominance pairs. Use micqp-a, micqp-d or heuristic mode, "
            "or name no method."
        )
    if problem.dominance and settings.zone_solver == "sweep":
        raise InputError("The sweep cannot honour dominance pairs. Use zone solver auto or cp-sat.")
    if not problem.restricted and settings.zone_solver == "cp-sat":
        raise InputError(
            "Zone solver cp-sat chooses what to offer, but unrestricted choice offers every "
            "open site. Use auto or sweep."
        )
    if method in ("micqp-d", "micqp-a"):
        from llptl_oss.solving.micqp import methods

        methods.check(problem, method, plain=settings.plain)
    elif method == "cvx-d":
        from llptl_oss.solving.micqp import cvx

        cvx.check(problem)
