"""`llptl fit`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from llptl_oss.cli.delivery import check_output, write_and_print
from llptl_oss.cli.flags import Data, OnStage, Output, Threads, flag, threads_to_use
from llptl_oss.cli.flags.data import ONE_OFF
from llptl_oss.cli.groups import without
from llptl_oss.cli.progress import stage_progress

if TYPE_CHECKING:
    from llptl_oss.fitting.findings import Fit
    from llptl_oss.territory.territory import Territory

_ORDERS, _HELD = "Orders", "Held fixed (each is fitted unless it is given)"
MONEY_COLUMNS = ("site_cost", "zone_margin")
NOT_USED = (*MONEY_COLUMNS, *ONE_OFF.values(), "dominance")


@dataclass(frozen=True)
class OrderFile:
    orders: Annotated[
        Path, flag(_ORDERS, "FILE", "zone and site; the same with a count; or site and count.")
    ]
    outside_label: Annotated[
        list[str] | None,
        flag(_ORDERS, "WORDS", "Sites that mean no locker, besides home and an empty cell."),
    ] = None
    rest_outside: Annotated[
        bool,
        flag(_ORDERS, None, "The rest of each zone's demand used no locker.", "--rest-outside"),
    ] = False
    max_distance: Annotated[
        str | None, flag(_ORDERS, "DISTANCE", "Nobody goes further; longer trips are left out.")
    ] = None
    order_zone: Annotated[str | None, flag(_ORDERS, "COLUMN", "Zone of each order.")] = None
    order_site: Annotated[str | None, flag(_ORDERS, "COLUMN", "Locker of each order.")] = None
    order_count: Annotated[str | None, flag(_ORDERS, "COLUMN", "Orders in each row.")] = None
    order_coordinates: Annotated[
        str | None, flag(_ORDERS, "AXES", "The customer's place, in place of a zone.")
    ] = None
    order_id: Annotated[
        str | None, flag(_ORDERS, "COLUMN", "Rows that share it are one order; or none.")
    ] = None
    order_chosen: Annotated[
        str | None, flag(_ORDERS, "COLUMN", "Marks the chosen row among alternatives; or none.")
    ] = None
    order_status: Annotated[
        str | None, flag(_ORDERS, "COLUMN", "Shows cancelled orders; none keeps them all.")
    ] = None
    cancelled_label: Annotated[
        list[str] | None, flag(_ORDERS, "WORDS", "More statuses whose orders are left out.")
    ] = None
    order_date: Annotated[
        str | None, flag(_ORDERS, "COLUMN", "Day of each order, for the next two flags.")
    ] = None
    site_opened: Annotated[
        str | None, flag(_ORDERS, "COLUMN", "In --sites: the first day that each was open.")
    ] = None
    site_closed: Annotated[
        str | None, flag(_ORDERS, "COLUMN", "In --sites: the last day that each was open.")
    ] = None
    max_segments: Annotated[
        int | None,
        flag(
            _ORDERS,
            "COUNT",
            "The most kinds of customer to look for: 3, or 1 with --gamma or --alpha. At 1 there "
            "is no far share either.",
        ),
    ] = None


@dataclass(frozen=True)
class Held:
    gamma: Annotated[float | None, flag(_HELD, "NUMBER", "The threshold, or inf.")] = None
    alpha: Annotated[float | None, flag(_HELD, "NUMBER", "Per km or per minute.")] = None
    outside_distance: Annotated[
        str | None, flag(_HELD, "DISTANCE", "km, minutes, or as in 500m.")
    ] = None
    decay: Annotated[str | None, flag(_HELD, "NAME", "exponential or power.")] = None
    weight_exponent: Annotated[
        float | None, flag(_HELD, "NUMBER", "The power of a site's weight.")
    ] = None


@without(*NOT_USED)
def fit(
    *, order_file: OrderFile, data: Data, held: Held, threads: Threads = None, output: Output
) -> None:
    """Estimate how customers choose from past orders. --sites holds the lockers that they had."""
    from llptl_oss.fitting import fit_files

    with stage_progress(output.quiet, "(Ctrl-C keeps the best fit so far)") as progress:
        territory = data.ignoring(*MONEY_COLUMNS).territory(progress=progress)
        check_output(output, territory, fit_files.FILES, order_file.orders)
        found = fitted(territory, order_file, data, held, threads, progress)
    write_and_print(
        output, lambda out: fit_files.write_fit(out, found), found.to_record(), found.summary
    )
    if found.status == "interrupted":
        raise typer.Exit(130)


def fitted(
    territory: "Territory",
    order_file: OrderFile,
    data: Data,
    held: Held,
    threads: int | None,
    progress: OnStage,
) -> "Fit":
    from llptl_oss.fitting import estimation

    reading = {"crs": data.crs, "decimal": data.decimal, "encoding": data.encoding}
    keywords: dict[str, Any] = asdict(order_file) | asdict(held) | reading
    return estimation.fit(territory, threads=threads_to_use(threads), progress=progress, **keywords)
