"""Monte Carlo studies of estimators."""

import dataclasses
import itertools
import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from jaxfi.checks import check_count
from jaxfi.data.error_bars import refuse_error_bars
from jaxfi.data.series import as_numbers, check_levels
from jaxfi.data.variance_regressors import as_variance_regressors
from jaxfi.errors import InputError, JaxfiWarning
from jaxfi.estimation.methods import find_method
from jaxfi.fitting.engine import fit_panel, make_job
from jaxfi.fitting.options import split_options
from jaxfi.fitting.panels.panel import make_panel
from jaxfi.messages import for_console
from jaxfi.parts.distributions.normal import Normal
from jaxfi.parts.families.options import named_dynamics, options_for
from jaxfi.parts.structure import Structure
from jaxfi.parts.variance.coefficients import Volatility
from jaxfi.parts.variance.garch import GARCH
from jaxfi.parts.variance.gjr import GJR
from jaxfi.parts.variance.regressors import refusal_of_negatives
from jaxfi.postestimation.intervals import parameter_intervals
from jaxfi.postestimation.seeded_simulation import draw_series
from jaxfi.process.base import Process, as_arrays
from jaxfi.process.params import Params
from jaxfi.runtime.distributed import among_processes
from jaxfi.runtime.keys import Seed, as_key
from jaxfi.runtime.progress import ProgressBar, progress_bar


class Truth(NamedTuple):
    params: Process
    volatility: Volatility | None = None
    variance_beta: tuple[float, ...] = ()


_CELL = ["truth", "n", "estimator", "parameter"]


@dataclasses.dataclass(frozen=True, eq=False)
class MonteCarloResult:
    """What `monte_carlo` returns.

    Attributes:
        table: A row for each `truth`, `n`, `estimator` and `parameter`: its `true` value, and the `bias`,
            `mse`, `rmse`, intervals' `coverage` and share of `failures`, each with its Monte Carlo error
            under `<name>_se`. Failures did not converge, and are left out of the other figures.
            Coverage is among the draws that have a standard error.
        draws: A row for each of those and each `replication`: `true`, `estimate`, `se`, `converged`, and
            the interval's `lower` and `upper` limits.
    """

    table: pd.DataFrame
    draws: pd.DataFrame

    def __repr__(self) -> str:
        return for_console(repr(self.table))


def monte_carlo(
    key: Seed,
    truths: Any,
    n: int | Sequence[int],
    estimators: Any = "exact",
    *,
    replications: int = 1000,
    burn_in: int = 0,
    variance_exog: Any = None,
    level: float = 95,
    chunk_size: int | None = None,
    progress: bool | None = None,
) -> MonteCarloResult:
    """Simulate each true model at each length, and apply every estimator to the same series.

    One key gives the same draws whatever the chunk size, the devices or the other estimators.

    Args:
        key: A seed or a JAX key.
        truths: `Params` or a family called with its values; a pair of that and a `Volatility`; a list of those;
            or a dict that names them. The mean is zero.
        n: One or more lengths.
        estimators: A method's name, a list of those, or a dict from labels to estimators. Each of those is
            a method's name; a dict of options for `ARFIMA` and its `fit`, with the truth's orders, periods
            and noise by default; or a function such as `jaxfi.gph`, from an array (series, n) to `.d` and `.se`.
        replications: The number of series in each cell.
        burn_in: For ARCH errors, as in `simulate_arch`. Other truths are simulated exactly and need none.
        variance_exog: Regressors (n, k) in the variance equations, for one length. A truth gives their
            coefficients as a third item; otherwise they are zero.
        level: The intervals' coverage in percent.
        chunk_size: How many series go to a compiled program at once.
        progress: Whether to show a bar on standard error; by default only for long runs.

    Examples:
        >>> study = jaxfi.monte_carlo(0, jaxfi.Params(d=0.2), 100, {"ml": {"diff": 0}}, replications=20)
        >>> study.table["parameter"].tolist()
        ['const', 'd', 'sigma2']
    """
    key, named, rules = as_key(key), _named_truths(truths), _named_estimators(estimators)
    lengths = [check_count("n", length, least=1) for length in np.atleast_1d(n).tolist()]
    count, (coverage, *_) = check_count("replications", replications, least=2), check_levels([level])
    lanes = None if chunk_size is None else check_count("chunk_size", chunk_size, least=1)
    burn_in = check_count("burn_in", burn_in)
    if len(set(lengths)) < len(lengths):
        raise InputError(f"n lists a length twice: {lengths}. List each once.")
    if not (named and rules and lengths):
        raise InputError("monte_carlo needs at least one truth, one length and one estimator.")
    if variance_exog is not None and len(lengths) > 1:
        raise InputError("variance_exog has one length, so n must be that one. Run a study for each.")
    regressors = as_variance_regressors(variance_exog, pd.RangeIndex(lengths[0]))
    parts, alpha = [], (100 - coverage) / 100
    with progress_bar(count * len(named) * len(lengths) * len(rules), progress) as bar:
        for (number, (label, truth)), length in itertools.product(enumerate(named.items()), lengths):
            cell_key = jax.random.fold_in(jax.random.fold_in(key, number), length)
            series = draw_series(cell_key, *truth[:2], length, count, burn_in, _offset(truth, regressors))
            if not np.isfinite(series).all():
                raise InputError(
                    f"The truth {label!r} cannot be simulated: it needs d > -1, stationary AR and positive variances."
                )
            for name, rule in rules.items():
                draws = (
                    _by_function(rule, series, alpha, bar)
                    if callable(rule)
                    else _by_model(rule, truth, series, regressors, alpha, lanes, bar)
                )
                true = (
                    draws["parameter"]
                    .map(_true_values(truth, tuple(regressors.columns)))
                    .astype(float)
                    .fillna(draws["if_absent"])
                    .mask(draws["is_foreign"])
                )
                cell: dict[str, Any] = {"truth": [label] * len(draws), "estimator": [name] * len(draws)}
                parts.append(draws.assign(**cell, n=length, true=true))
    draws = pd.concat(parts, ignore_index=True)[
        [*_CELL, "replication", "true", "estimate", "se", "converged", "lower", "upper"]
    ]
    return MonteCarloResult(_summarize(draws), draws)


def _named_truths(truths: Any) -> dict[Hashable, Truth]:
    def is_pair(item: Any) -> bool:
        return isinstance(item, tuple) and len(item) in (2, 3) and isinstance(item[1], Volatility)

    def checked(item: Any) -> Truth:
        params, volatility, *beta = item if is_pair(item) else (item, None)
        jax.eval_shape(lambda: as_arrays(params))
        if isinstance(params, Params) and np.ndim(params.noise):
            raise InputError(
                "A truth's noise must be one variance. For a differenced fit, give Params its total d and sigma2.noise."
            )
        return Truth(params, volatility, tuple(as_numbers(beta, "A truth's third item").ravel().tolist()))

    if isinstance(truths, Mapping):
        return {label: checked(item) for label, item in truths.items()}
    items = [checked(item) for item in (truths if np.iterable(truths) and not is_pair(truths) else [truths])]
    labels = [
        ", ".join(
            f"{name}={value:g}"
            for name, value in _true_values(item).items()
            if (name, value) != ("sigma2", 1)
        )
        for item in items
    ]
    if len(set(labels)) < len(labels):
        raise InputError("Two truths are the same. List each once, or name them in a dict.")
    return dict(zip(labels, items, strict=True))


def _named_estimators(estimators: Any) -> dict[Hashable, Any]:
    if not isinstance(estimators, Mapping):
        items = estimators if isinstance(estimators, list | tuple) else [estimators]
        estimators = {getattr(item, "__name__", str(item)): item for item in items}
        if len(estimators) < len(items):
            raise InputError("Two estimators have the same name. Name them in a dict.")
    for name, rule in estimators.items():
        if not (isinstance(rule, str | Mapping) or callable(rule)):
            raise InputError(
                f"The estimator {name!r} must be a method's name, a dict of options or a function."
            )
    return {name: {"method": rule} if isinstance(rule, str) else rule for name, rule in estimators.items()}


def _offset(truth: Truth, regressors: pd.DataFrame) -> np.ndarray | None:
    if not truth.variance_beta or truth.volatility is None:
        return None
    if len(truth.variance_beta) != regressors.shape[1]:
        raise InputError(
            f"A truth has {len(truth.variance_beta)} coefficient(s) for the {regressors.shape[1]} column(s) of "
            "variance_exog. Give one for each."
        )
    if reason := refusal_of_negatives(
        truth.volatility.equation(), tuple(regressors.columns), regressors.to_numpy().T
    ):
        raise InputError(reason)
    return regressors.to_numpy() @ truth.variance_beta


def _true_values(truth: Truth, regressors: tuple[str, ...] = ()) -> dict[str, float]:
    params, volatility, beta = truth
    if volatility is None:
        return named_dynamics(params) | {"sigma2": float(params.sigma2)}
    names = regressors or [f"x{column + 1}" for column in range(len(beta))]
    effects = {f"{name}.vol": value for name, value in zip(names, beta, strict=False)}
    return named_dynamics(params) | volatility.named() | effects


def _by_model(
    rule: Mapping,
    truth: Truth,
    series: np.ndarray,
    regressors: pd.DataFrame,
    alpha: float,
    lanes: int | None,
    bar: ProgressBar | None,
) -> pd.DataFrame:
    params, volatility, _ = truth
    # The truth's orders, periods and noise belong to its own family.
    defaults = {} if "process" in rule else options_for(params)
    if volatility is not None and find_method(rule.get("method", "exact")).allows_volatility:
        defaults |= {"volatility": volatility.equation(), "dist": volatility.law.name}
    refuse_error_bars(rule, "monte_carlo")
    model = defaults | dict(rule)
    exog = regressors.to_numpy().T if model.get("volatility") and regressors.shape[1] else None
    spec, options = split_options(model, (), () if exog is None else tuple(regressors.columns))
    if spec.transform:
        raise InputError(
            "monte_carlo simulates the series that is fitted, so it has no use for transform. Leave it out."
        )
    job = make_job(spec, options, make_panel(series, exog))
    fits = among_processes(lambda rows: fit_panel(job, lanes=lanes, bar=bar, rows=rows), len(job.panel), bar)
    if (fits.failure != "").all():
        raise InputError(fits.failure[0])
    # With diff="auto" the constant is a mean in some replications and a drift in others; both are truly zero.
    names, free = np.array(spec.names(spec.first_diff)), spec.free
    figures = np.array([fits.estimates, fits.se, *parameter_intervals(fits, alpha)])
    draws = _long(names[free], figures[..., free], fits.converged)
    # A parameter that the truth lacks is truly zero, if it can be.
    nothing = spec.each(
        lambda block: (
            0.0
            if block.kind != "scale" and "own." not in block.kind and (block.rule is None or block.rule[0](0))
            else np.nan
        )
    )
    foreign = _is_foreign(spec, volatility)
    return draws.assign(
        if_absent=np.repeat(nothing[free], fits.count), is_foreign=np.repeat(foreign[free], fits.count)
    )


def _is_foreign(structure: Structure, truth: Volatility | None) -> np.ndarray:
    """The parameters that mean something else than those of the same name in the truth."""
    foreign = np.zeros(structure.size, bool)
    if truth is not None:
        kinds = {type(structure.variance), type(truth.equation())}
        laws = {structure.distribution.name, truth.law.name}
        if len(kinds) > 1 and kinds != {GARCH, GJR}:
            foreign[structure.scale_index :] = True
        for block in structure.distribution.blocks:
            foreign[structure.slices[block.kind]] = len(laws) > 1 and "ged" in laws
    return foreign


def _by_function(rule: Any, series: np.ndarray, alpha: float, bar: ProgressBar | None) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", JaxfiWarning)  # Failures are counted in the table.
        found = rule(series)
    if bar is not None:
        bar.update(len(series))
    d, se = (
        np.broadcast_to(np.asarray(part, float), len(series))
        for part in (getattr(found, "d", found), getattr(found, "se", np.nan))
    )
    figures = np.array([d, se, *Normal().interval(d, se, alpha)])
    return _long(np.array(["d"]), figures[..., None], np.isfinite(d)).assign(if_absent=0.0, is_foreign=False)


def _long(names: np.ndarray, figures: np.ndarray, converged: np.ndarray) -> pd.DataFrame:
    count = len(converged)
    columns = {"parameter": np.repeat(names, count), "replication": np.tile(np.arange(count), len(names))}
    columns |= dict(zip(("estimate", "se", "lower", "upper"), figures.mT.reshape(4, -1), strict=True))
    return pd.DataFrame(columns | {"converged": np.tile(converged, len(names))})


def _summarize(draws: pd.DataFrame) -> pd.DataFrame:
    error = (draws["estimate"] - draws["true"]).where(draws["converged"])
    covered = (
        draws["true"]
        .between(draws["lower"], draws["upper"])
        .astype(float)
        .where(error.notna() & draws["se"].notna())
    )
    figures = {
        "bias": error,
        "mse": error**2,
        "coverage": covered,
        "failures": (~draws["converged"]).astype(float),
    }
    cells = draws[[*_CELL, "true"]].assign(**figures).groupby(_CELL, sort=False)
    means, errors = cells.mean(), cells.sem()
    means["rmse"] = np.sqrt(means["mse"])
    errors["rmse"] = errors["mse"] / (2 * means["rmse"])
    table = {"true": cells["true"].first()}
    for name in ("bias", "mse", "rmse", "coverage", "failures"):
        table |= {name: means[name], f"{name}_se": errors[name]}
    return pd.DataFrame(table).reset_index()
