"""The files that `llptl fit --out` writes."""

from pathlib import Path

from llptl_oss.errors import InputError
from llptl_oss.fitting.findings import Fit
from llptl_oss.fitting.report import charts, fit_summary
from llptl_oss.outputs.files import ownership, writing
from llptl_oss.outputs.report.chart_frame import scatter
from llptl_oss.outputs.report.local_names import without_folders

FILES = {
    "fit.json": ownership.RECORD,
    "fit.html": ownership.PAGE,
    "fit_sites.csv": ownership.table("site,*observed,fitted"),
}

_MOST_MISSES = 10


def write_fit(folder: writing.PathLike, fit: Fit) -> list[Path]:
    """Write fit.json, fit.html and fit_sites.csv, all or none, and return their paths."""
    if not isinstance(fit, Fit):
        raise InputError(f"Expected a Fit, not a {type(fit).__name__}.")
    contents = writing.json_text(fit.to_record()), _page(fit), writing.csv_bytes(fit.sites)
    return ownership.replace_files(folder, FILES, dict(zip(FILES, contents, strict=True)))


def _page(fit: Fit) -> str:
    from llptl_oss.outputs.report.templates import render

    record = fit.to_record() | {"notes": [without_folders(note, fit.files) for note in fit.notes]}
    miss = (fit.sites["observed"] - fit.sites["fitted"]).abs()
    return render(
        "fit.html",
        record=record,
        verdict=fit_summary.verdict(record),
        advice=fit_summary.advice(record),
        remarks=fit_summary.remarks(record),
        segments=fit_summary.segment_rows(record),
        headline=fit_summary.headline(record),
        left_out=fit_summary.left_out(record),
        figures=fit_summary.figures(record),
        models=fit_summary.model_rows(record),
        unit=fit.distance_unit or "units of distance",
        trips=charts.share_chart(fit.trip_shares),
        lockers=charts.share_chart(fit.locker_shares),
        volumes=scatter(fit.sites.to_dict("records"), "fitted", "observed"),
        profile=charts.profile_chart(fit.profile, fit.intervals["gamma"]),
        misses=fit.sites.loc[miss.nlargest(_MOST_MISSES).index].to_dict("records"),
    )
