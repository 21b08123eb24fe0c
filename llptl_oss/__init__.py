"""Where to open parcel lockers when customers choose by the threshold Luce model.

The public names are listed in `__init__.pyi`. Each loads on first use, so that no command waits for
a library that it never calls.
"""

import lazy_loader

__version__ = "0.4.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
