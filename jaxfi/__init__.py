"""Long-memory time series in JAX: exact, differentiable, fast ARFIMA.

Names are imported on first use, so `jaxfi --help` does not wait for JAX and the pure functions
do not wait for pandas. `__init__.pyi` lists them, for this loader and for type checkers.
"""

import lazy_loader

from jaxfi import loading  # noqa: F401

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
