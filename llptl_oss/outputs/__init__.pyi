from .files.record import to_record as to_record
from .folder import check_folder as check_folder
from .folder import write_outputs as write_outputs
from .plots.map_plot import plot_map as plot_map
from .plots.sweep_plots import plot_site_frequency as plot_site_frequency
from .plots.sweep_plots import plot_sweep as plot_sweep
from .terminal import summary as summary
