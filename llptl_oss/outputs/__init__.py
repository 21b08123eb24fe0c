"""From a `Result` or a `Plan` to text, files and pictures."""

from typing import TYPE_CHECKING

from llptl_oss.lazy import loader

if TYPE_CHECKING:
    from llptl_oss.outputs.files.record import to_record
    from llptl_oss.outputs.folder import check_folder, write_outputs
    from llptl_oss.outputs.plots.map_plot import plot_map
    from llptl_oss.outputs.plots.sweep_plots import plot_site_frequency, plot_sweep
    from llptl_oss.outputs.terminal import summary

__all__ = [
    "check_folder",
    "plot_map",
    "plot_site_frequency",
    "plot_sweep",
    "summary",
    "to_record",
    "write_outputs",
]

_HOMES = {
    "check_folder": "outputs.folder",
    "plot_map": "outputs.plots.map_plot",
    "plot_site_frequency": "outputs.plots.sweep_plots",
    "plot_sweep": "outputs.plots.sweep_plots",
    "summary": "outputs.terminal",
    "to_record": "outputs.files.record",
    "write_outputs": "outputs.folder",
}
__getattr__ = loader(__name__, _HOMES)
