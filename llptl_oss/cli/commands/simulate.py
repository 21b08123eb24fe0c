"""`llptl simulate`."""

from typing import Annotated

from llptl_oss.cli.console import warnings_so_far
from llptl_oss.cli.delivery import check_output, write_and_print
from llptl_oss.cli.flags import Data, GivenPlan, Model, Output, Threads, flag, threads_to_use
from llptl_oss.cli.flags.model import OVER_YEARS
from llptl_oss.cli.groups import without
from llptl_oss.cli.progress import stage_progress


@without(*OVER_YEARS)
def simulate(
    *,
    given: GivenPlan,
    data: Data,
    model: Model,
    seed: Annotated[int, flag("Plan", "NUMBER", "Seed of the random parcels.")] = 0,
    threads: Threads = None,
    output: Output,
) -> None:
    """Play a sized plan parcel by parcel, and set what it earns beside what it promised."""
    from llptl_oss.simulation import files, playing

    with stage_progress(output.quiet) as stage:
        territory, assumptions = model.read(data, stage)
        check_output(output, territory, files.FILES)
        ids, sizes = given.read(territory, assumptions)
        played = playing.simulate(
            territory,
            assumptions,
            ids,
            sizes=sizes,
            seed=seed,
            threads=threads_to_use(threads),
            progress=stage,
        )
    write_and_print(
        output,
        lambda out: files.write_simulation(out, played, warnings=warnings_so_far()),
        played.to_record(),
        played.summary,
    )
