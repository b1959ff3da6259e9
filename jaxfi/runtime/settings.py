"""Keep a user's JAX settings from what they were not meant for."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import ParamSpec, TypeVar

import jax

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

KEY_KIND = "threefry2x32"
"""Whatever the default is, so that a seed always gives the same numbers."""


def with_usual_promotion(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Strict promotion guards a user's own arithmetic. Ours broadcasts, and mixes counts with floats, on purpose.

    A rule for derivatives needs this too, since it may be traced after its function has returned.
    """

    @functools.wraps(function)
    def promoting(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
            return function(*args, **kwargs)

    return promoting


@contextmanager
def outside_user_settings() -> Iterator[None]:
    """For compiled programs, which choose their own devices and move NumPy data to them."""
    meshless = jax.sharding.get_abstract_mesh().empty
    with (
        jax.transfer_guard("allow"),
        jax.disable_jit(False),
        nullcontext() if meshless else jax.set_mesh(None),
    ):
        yield
