"""From a `Result` or a `Plan` to text, files and pictures."""

from typing import TYPE_CHECKING

from llptl_oss.lazy import loader

if TYPE_CHECKING:
    from llptl_oss.outputs.folder import check_folder, write_outputs
    from llptl_oss.outputs.map_plot import plot_map
    from llptl_oss.outputs.record import to_record
    from llptl_oss.outputs.sweep_plots import plot_site_frequency, plot_sweep
    from llptl_oss.outputs.text import summary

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
    "check_folder": "folder",
    "plot_map": "map_plot",
    "plot_site_frequency": "sweep_plots",
    "plot_sweep": "sweep_plots",
    "summary": "text",
    "to_record": "record",
    "write_outputs": "folder",
}
__getattr__ = loader(__name__, _HOMES)
