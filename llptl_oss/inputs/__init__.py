"""From files and frames to a `Territory`."""

import lazy_loader

# `attach_stub` reads only imports from below its own package, and some of these are from beside it.
__getattr__, __dir__, __all__ = lazy_loader.attach(
    "llptl_oss",
    submod_attrs={
        "inputs.read": ["read_territory"],
        "inputs.saved.parameters": ["read_assumptions"],
        "inputs.saved.plans": ["read_plan", "read_plan_sizes"],
        "territory.assumptions": ["Assumptions"],
        "territory.building.build": ["build_problem"],
        "territory.datasets": ["dataset"],
        "territory.segments": ["Segment"],
        "territory.territory": ["Territory"],
    },
)
