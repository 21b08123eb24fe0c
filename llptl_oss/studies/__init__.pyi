from .comparison import compare as compare
from .parameter_sweep import site_frequency as site_frequency
from .parameter_sweep import sweep as sweep
from .phasing import rollout as rollout
from .regret import robust as robust
