"""Many solves of one territory: choice models side by side, grids of parameters, and phases."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
