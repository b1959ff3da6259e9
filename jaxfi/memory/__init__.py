"""Estimators and tests of d that need no short-memory model.

Each takes series of shape (..., n), gives fields of shape (...), follows the caller's precision and works
under `jit` and `vmap`. `upto` is a bandwidth of at most m that may be traced. `model.memory_functions`
publishes each under its own options, defaults and docstring, so those are written for users.
"""

from collections.abc import Callable

from jax.typing import ArrayLike

from jaxfi.errors import InputError
from jaxfi.memory import exact_local_whittle, gph, janacek, local_whittle, rescaled_range
from jaxfi.memory.results import EstimateOfD


def _refusing_bandwidth(estimator: Callable[..., EstimateOfD]) -> Callable[..., EstimateOfD]:
    def estimate(x: ArrayLike, *, m: int | None = None) -> EstimateOfD:
        if m is not None:
            raise InputError(
                f"{estimator.__name__} has no bandwidth. Leave m out, or choose an estimator that has one, "
                "such as local_whittle."
            )
        return estimator(x)

    return estimate


# Those that can be the first step of a two-step fit, by name. Each is called as f(x) or f(x, m=m).
ESTIMATORS: dict[str, Callable[..., EstimateOfD]] = {
    "gph": gph.gph,
    "local_whittle": local_whittle.local_whittle,
    "exact_local_whittle": exact_local_whittle.exact_local_whittle,
    "shea": local_whittle.shea,
    "rescaled_range": _refusing_bandwidth(rescaled_range.rescaled_range),
    "janacek": _refusing_bandwidth(janacek.janacek),
}
