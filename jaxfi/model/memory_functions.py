"""The functions of `jaxfi.memory` for users' data: checked, in float64, and labelled.

Each takes a list, a Series, an array with time on its last axis, a DataFrame with a series in each
column, or an xarray DataArray along `dim`. Under `jit` or `vmap` it is the pure function: it follows the
caller's precision, and data that would raise gives NaN.
"""

import inspect
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import jax.numpy as jnp
import numpy as np

from jaxfi import memory
from jaxfi.data.complete_series import as_complete_series
from jaxfi.errors import InputError, warn
from jaxfi.fitting import fgn
from jaxfi.memory import lo, qu
from jaxfi.memory.bandwidth import bandwidth
from jaxfi.memory.batching import window_rows
from jaxfi.memory.dfa import dfa as pure_dfa
from jaxfi.memory.results import EstimateOfD, Statistic
from jaxfi.model.memory_results import MemoryEstimate, MemoryTest
from jaxfi.report.memory_failures import (
    check_ordinates,
    check_varies,
    misfit_notes,
    report_failures,
    warn_of_ties,
)
from jaxfi.report.memory_plots import Source
from jaxfi.runtime.evaluate import evaluate, is_traced
from jaxfi.runtime.settings import with_usual_promotion

Result = TypeVar("Result")

_ALL_SEASON = "Taking out the season may have left nothing, or too few frequencies. If not: "
_UNDEFINED = "The statistic is undefined. Try other options."
_UNCONVERGED = "The search for d did not converge. Try another bandwidth."
_ROLLING = "\n\n    With `window` it gives rolling estimates, `step` values apart, which `.plot()` draws."
_MODELS_PART = -0.2
_LOST_IN_NOISE = (
    "The objective has no minimum for d between 0.01 and 0.99. Leave noise out: with too little memory there is "
    "nothing to tell from it, and with too much the series needs differencing."
)
_RELIABLE_BY_MEAN = {"two-step": (-0.5, 2.0), "sample": (-0.5, 1.0), "first": (0.0, 2.0)}


def _published(pure: Callable, run: Callable[..., Result], *facts: Any) -> Callable[..., Result]:
    """`run(pure, y, dim, options, *facts)`, with the name, options, defaults and docstring of `pure`."""
    first, *options = (one for name, one in inspect.signature(pure).parameters.items() if name != "upto")
    added = {"window": int | None, "step": int | None} if run is _estimate else {}
    options += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in (added | {"dim": Hashable}).items()
    ]
    signature = inspect.Signature([first.replace(name="y", annotation=Any), *options])

    @with_usual_promotion
    def function(*args: Any, **kwargs: Any) -> Result:
        call = signature.bind(*args, **kwargs)
        call.apply_defaults()
        given = call.kwargs
        return run(pure, call.args[0], given.pop("dim"), given, *facts)

    function.__name__ = function.__qualname__ = pure.__name__
    function.__doc__ = (pure.__doc__ or "").replace("\n\n", _ROLLING * bool(added) + "\n\n", 1)
    vars(function)["__signature__"] = signature.replace(return_annotation=run.__annotations__["return"])
    return function


def _estimate(
    estimator: Callable[..., EstimateOfD],
    y: Any,
    dim: Hashable,
    options: dict[str, Any],
    title: str,
    high: float = 0.75,
    failure: str = _UNCONVERGED,
) -> MemoryEstimate:
    """The estimator is reliable up to d = `high`. `title` and `failure` may name options in braces."""
    title, failure = title.format(**options), failure.format(**options)
    if options.get("noise"):
        title, failure = f"{title} with noise", _LOST_IN_NOISE
    if estimator is pure_dfa and not options["corrected"]:
        failure = _NO_FLUCTUATIONS
    window, step = options.pop("window"), options.pop("step")
    if window is None and step is not None:
        raise InputError(
            "step is the distance between rolling windows. Give their length too, as in window=500."
        )
    if is_traced(y):
        x = (
            jnp.asarray(y)
            if window is None
            else jnp.asarray(y)[..., window_rows(np.shape(y)[-1], window, step)]
        )
        return MemoryEstimate(*estimator(x, **options), title, x.shape[-1])
    data = as_complete_series(y, dim, window, step)
    try:
        (d, se, m), present, misfit = data.evaluate(estimator, options)
    except InputError as error:
        raise InputError(
            f"{error}{f' Each window of {window} values counts as a series.' * bool(window)}"
        ) from None
    failed, diff = ~np.isfinite(d + se), options.get("diff", 0)
    check_varies(data, diff)
    check_ordinates(data, failed, int(m.max()), options.get("trim", 0), diff)

    def d_without(period: float) -> float:
        return float(evaluate(estimator, data.values, **options | {"period": period}).d)

    notes = misfit_notes(data, misfit, options, d_without if d.ndim == 0 else None)
    # After that warning, since a cycle may be why there is no estimate.
    report_failures(data, failed, present, _ALL_SEASON * bool(options["period"]) + failure)
    if estimator is memory.rescaled_range.rescaled_range:
        warn_of_ties(data, title)
    if estimator is pure_dfa and options["corrected"] is True and (antipersistent := d < _MODELS_PART).any():
        warn(
            f"{title}: d is below {_MODELS_PART} for {data.describe(antipersistent)}, where the correction "
            "depends on the model by more than the standard error. Compare corrected='fgn', or use larger windows."
        )
    low, high = (
        _RELIABLE_BY_MEAN.get(options["mean"], (-np.inf, np.inf)) if "mean" in options else (-0.5, high)
    )
    has_cycle = misfit.beyond_chance()["cycle"]
    for doubtful, side, limit, remedy in (
        (d > high + diff, "above", high + diff, "Difference the series, or use"),
        (d < low + diff, "below", low + diff, "Undo any differencing, or use"),
    ):
        if (doubtful := doubtful & ~has_cycle).any():  # A cycle has its own remedy.
            remedy += " exact_local_whittle with a `mean` that suits this d."
            warn(
                f"{title}: d is {side} {limit:g} for {data.describe(doubtful)}, where this estimator is "
                f"unreliable. {'Use ARFIMA(y, noise=True), which takes any d.' if options.get('noise') else remedy}"
            )
    labelled = data.label(d, "d"), data.label(se, "se"), data.label(m, "m")
    return MemoryEstimate(
        *labelled, title, data.values.shape[-1], Source(data, estimator, options), misfit, notes
    )


def _test(
    test: Callable[..., Statistic], y: Any, dim: Hashable, options: dict[str, Any], title: str, null: str
) -> MemoryTest:
    if is_traced(y):
        return MemoryTest(*test(y, **options), title, null)
    data = as_complete_series(y, dim)
    (statistic, pvalue), present, misfit = data.evaluate(test, options)
    failed = np.isnan(pvalue)
    check_varies(data)
    if "m" in options:
        m = bandwidth(data.values.shape[-1], options["m"], options["exponent"], qu.QU_EXPONENT)
        check_ordinates(data, failed, m)
    report_failures(data, failed, present, _ALL_SEASON * bool(options["period"]) + _UNDEFINED)
    return MemoryTest(
        data.label(statistic, "statistic"),
        data.label(pvalue, "pvalue"),
        title,
        null,
        data.grid,
        misfit,
        misfit_notes(data, misfit, options),
    )


_OUT_OF_BOUNDS = (
    "The objective has no minimum within bounds={bounds}. Widen the bounds or difference the series, "
    "and check that it is more than a deterministic trend."
)
_FLAT_BLOCKS = "The series is constant within every block of some size. Sample it less often."
_NO_SLOPE = (
    "No fractional noise with d between -1 and 1.5 has such fluctuations. Difference the series or undo a difference, "
    "or take the plain slope with corrected=False."
)
_NO_FLUCTUATIONS = "The polynomials fit the series exactly, so nothing is left to measure."
_NO_MAXIMUM = "The likelihood has no maximum for 0 < H < 1. If this is a path, pass its differences."

gph = _published(memory.gph.gph, _estimate, "Geweke and Porter-Hudak")
shea = _published(memory.local_whittle.shea, _estimate, "Shea")
local_whittle = _published(memory.local_whittle.local_whittle, _estimate, "Local Whittle")
exact_local_whittle = _published(
    memory.exact_local_whittle.exact_local_whittle, _estimate, "Exact local Whittle", 2.0, _OUT_OF_BOUNDS
)
rescaled_range = _published(
    memory.rescaled_range.rescaled_range, _estimate, "Rescaled range", 0.35, _FLAT_BLOCKS
)
dfa = _published(pure_dfa, _estimate, "Detrended fluctuation analysis", 1.3, _NO_SLOPE)
janacek = _published(memory.janacek.janacek, _estimate, "Janacek")
fit_fgn = _published(fgn.fit_fgn, _estimate, "Fractional Gaussian noise ({method})", 0.47, _NO_MAXIMUM)
lo_test = _published(lo.lo_test, _test, "Lo's test", "short memory")
qu_test = _published(qu.qu_test, _test, "Qu's test", "no level shifts")
