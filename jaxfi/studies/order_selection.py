"""Choose the orders by an information criterion.

Every candidate is the largest model with some parameters fixed at zero, so all share one compilation.
"""

import dataclasses
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.checks import check_choice, check_count
from jaxfi.data.fit_record import FitRecord, fit_record
from jaxfi.data.series import as_labelled_series, as_regressors, check_values, unlabelled
from jaxfi.errors import InputError
from jaxfi.fitting.auto_diff import needs_differencing, prefers_differences
from jaxfi.fitting.engine import fit_panel, fit_rows, make_job
from jaxfi.fitting.exact_lines import fill_exact_lines
from jaxfi.fitting.options import FitOptions, split_options
from jaxfi.fitting.outliers_and_trends import find_outliers
from jaxfi.fitting.panel import copies_of
from jaxfi.fitting.panel_fit import CRITERIA, PanelFit, information_criteria
from jaxfi.fitting.preparation import Job
from jaxfi.fitting.specification import Specification
from jaxfi.model.arfima import result_of
from jaxfi.model.result import ARFIMAResult, record_of
from jaxfi.parts.long_memory import nearest_diff
from jaxfi.parts.variance.base import VarianceEquation
from jaxfi.parts.variance.constant import ConstantVariance
from jaxfi.report.doubts import warn_of_doubts
from jaxfi.runtime.progress import progress_bar

MOST_SEARCHED_ORDER = 10
_NESTING_SLACK = 1e-7


@dataclasses.dataclass(frozen=True, eq=False)
class OrderSelection:
    """What `select_order` returns.

    Attributes:
        best: The chosen model's result.
        table: A row for each candidate, the best first: `p`, `q`, `fractional` (whether d is free),
            `arch` and `garch` if those were searched, `d`, `llf`, the four criteria and `converged`.
        ic: The criterion that chose.
    """

    best: ARFIMAResult
    table: pd.DataFrame
    ic: str

    def __repr__(self) -> str:
        model = record_of(self.best).spec.describe()
        return f"Best by {self.ic.upper()}: {model}, diff = {self.best.diff}\n{self.table}"


def select_order(
    y: Any,
    max_p: int = 2,
    max_q: int = 2,
    ic: str = "bic",
    *,
    fractional: bool | None = None,
    volatility: VarianceEquation | Sequence[VarianceEquation | None] | None = None,
    exog: Any = None,
    progress: bool | None = None,
    **options: Any,
) -> OrderSelection:
    """Fit every p ≤ max_p and q ≤ max_q, with d free and with d a whole number, and choose by `ic`.

    All candidates have the same differencing, so their likelihoods are comparable; with diff="auto" the
    best candidate at each differencing settles it. No model has a lower likelihood than one nested in it.

    Args:
        y: The series.
        max_p: The largest AR order.
        max_q: The largest MA order.
        ic: "aic", "aicc", "bic" or "hqic".
        fractional: True to try only free d, False for only whole d.
        volatility: One variance equation for all, or a list to choose from, as in [None, ARCH(1), ARCH(5)].
        exog: Regressors.
        progress: Whether to show a bar on standard error; by default only for long runs.
        **options: Any other option of `ARFIMA` or of its `fit`.

    Examples:
        >>> y = jaxfi.datasets.load("nile_flow")
        >>> choice = jaxfi.select_order(y, max_p=1, max_q=0, diff=0)
        >>> list(choice.best.params.index)
        ['const', 'd', 'sigma2']
    """
    check_choice("ic", ic, CRITERIA)
    if max(check_count("max_p", max_p), check_count("max_q", max_q)) > MOST_SEARCHED_ORDER:
        raise InputError(f"max_p and max_q may be at most {MOST_SEARCHED_ORDER}.")
    if clash := [name for name in ("p", "q", "start") if name in options]:
        raise InputError(
            f"select_order chooses {clash[0]} itself. Use max_p and max_q, or fit one model with ARFIMA."
        )
    y = as_labelled_series(y)
    equations = list(volatility) if isinstance(volatility, list | tuple) else [volatility]
    exog = as_regressors(exog, y.index)
    largest = {"p": max_p, "q": max_q, "volatility": _largest_equation(equations)}
    spec, fit_options = split_options(options | largest, tuple(exog.columns))
    if not spec.free[_absent(spec, (0, 0, True, None))].all():
        raise InputError(
            "select_order cannot fix a coefficient whose order it is choosing. Leave it out of fixed."
        )
    if fit_options.estimator.estimates_d_first:
        raise InputError(
            f"method={fit_options.method!r} has no likelihood to compare across d. Use method='exact'."
        )

    choices_of_d = (
        [False] if "d" in spec.fixed else [True, False] if fractional is None else [bool(fractional)]
    )
    # Whether to difference is judged with d free, even if no such candidate is wanted.
    judged = "d" not in spec.fixed and (spec.chooses_diff or spec.long_memory.left_to_method)
    tried = sorted({*choices_of_d, True} if judged else choices_of_d, reverse=True)
    rows = list(itertools.product(range(max_p + 1), range(max_q + 1), tried, equations))
    check_values(y, exog, spec)
    job = make_job(spec, fit_options.at_maximum(), copies_of(*unlabelled(y, exog), len(rows)))
    outlier = find_outliers(job.panel, np.zeros(1, int))
    if outlier[0] >= 0 and spec.chooses_diff:  # The engine knows how to choose in spite of it.
        diff = fit_panel(make_job(spec, fit_options, copies_of(*unlabelled(y, exog)))).diff[0]
        job = dataclasses.replace(job, spec=spec.with_diff(diff))
    with progress_bar(len(rows), progress) as bar:
        fits = _search(job, rows, ic, bar)

    table = _table(job, rows, fits)
    table = table[table["fractional"].isin(choices_of_d)].sort_values(
        ["converged", ic], ascending=[False, True], kind="stable"
    )
    row = int(table.index[0])
    record = FitRecord(y, exog, *_on_its_own(job, rows[row], fits.take([row])._replace(outlier=outlier)))
    if fit_options.estimator.samples_posterior:
        record = fit_record(y, exog, record.spec, fit_options)
    warn_of_doubts(record)
    return OrderSelection(result_of(record), table.reset_index(drop=True), ic)


Candidate = tuple[int, int, bool, VarianceEquation | None]


def _largest_equation(equations: list[Any]) -> VarianceEquation | None:
    given = [equation for equation in equations if equation is not None]
    if not equations or not all(isinstance(equation, VarianceEquation) for equation in given):
        raise InputError(
            "volatility lists the variance equations to choose from, as in [None, jaxfi.ARCH(5)]."
        )
    orders = {name: max((getattr(one, name) for one in given), default=0) for name in ("p", "q")}
    largest = {dataclasses.replace(equation, **orders) for equation in given}
    if len(largest) > 1:
        raise InputError(
            "The variance equations must share one kind and presample rule. Search each kind apart."
        )
    return next(iter(largest), None)


def _absent(largest: Specification, candidate: Candidate) -> np.ndarray:
    """The largest model's parameters that this candidate does not have. Its scale may have another name."""
    p, q, _, equation = candidate
    own = largest.changed(p=p, q=q, volatility=equation, fixed=None)
    return ~np.isin(largest.names(0), own.names(0)) & ~largest.mask("scale")


def _search(job: Job, rows: list[Candidate], ic: str, bar: Any) -> PanelFit:
    """The candidates' fits at the settled differencing."""
    spec, diff = job.spec, job.spec.first_diff
    fractional = np.array([candidate[2] for candidate in rows])
    fixed = np.where([_absent(spec, candidate) for candidate in rows], 0, spec.fixed_vector)

    def fit_at(diff: int) -> tuple[PanelFit, PanelFit]:
        """All the candidates, and the best one with its log-likelihood penalised by the criterion."""
        fixed[~fractional, spec.d_index] = spec.fixed.get("d", diff)
        each = job.with_settings(fixed=fixed)
        fits = _fit_nested(each, diff, fit_rows(each, np.arange(len(rows)), diff, lanes=1, bar=bar))
        if spec.chooses_diff:
            fill_exact_lines(each, np.arange(len(rows)), fits)
        scores = information_criteria(fits)[ic]
        return fits, fits._replace(loglik=-scores / 2).take([np.argmin(np.nan_to_num(scores, nan=np.inf))])

    fits, leader = fit_at(diff)
    if (fits.failure != "").all():
        raise InputError(fits.failure[0])
    if spec.long_memory.left_to_method and fractional.any() and not fractional.all():
        # Every whole d has the same likelihood here, so each order takes its best one.
        for whole_d in range(1, nearest_diff(np.nanmax(fits.vector[:, spec.d_index])) + 1):
            fixed[~fractional, spec.d_index] = whole_d
            places = np.flatnonzero(~fractional)
            again = fit_rows(job.with_settings(fixed=fixed), places, diff, lanes=1)
            higher = again.loglik > fits.loglik[places]
            fits.put(places[higher], again.take(higher))
        return _fit_nested(job.with_settings(fixed=np.where(np.isnan(fixed), fixed, fits.vector)), diff, fits)
    while spec.chooses_diff and diff < 2 and needs_differencing(job, leader, np.zeros(1, int))[0]:
        diff += 1
        if bar is not None:
            bar.total += len(rows)
        again, challenger = fit_at(diff)
        if not prefers_differences(job, leader, challenger)[0]:
            break
        fits, leader = again, challenger
    return fits


def _fit_nested(job: Job, diff: int, fits: PanelFit) -> PanelFit:
    """Any model that ends below one nested in it climbs again, from that one's estimates."""
    free = np.isnan(job.settings.fixed)
    contains = (free[:, None] | (job.settings.fixed[:, None] == job.settings.fixed)).all(axis=-1)
    for size in np.unique(free.sum(axis=1)):
        nested = np.where(contains & np.isfinite(fits.loglik), fits.loglik, -np.inf)
        behind = np.flatnonzero(
            (free.sum(axis=1) == size) & (fits.loglik < nested.max(axis=1) - _NESTING_SLACK)
        )
        if len(behind):
            restart = job.with_settings(
                start=fits.vector[nested.argmax(axis=1)], searching=np.zeros(len(free), bool)
            )
            again = fit_rows(restart, behind, diff, lanes=1)
            # What the search found stays on the list of modes.
            again = again._replace(
                mode_vectors=fits.mode_vectors[behind], mode_logliks=fits.mode_logliks[behind]
            )
            higher = again.loglik > fits.loglik[behind]
            fits.put(behind[higher], again.take(higher))
    return fits


def _table(job: Job, rows: list[Candidate], fits: PanelFit) -> pd.DataFrame:
    table = pd.DataFrame([candidate[:3] for candidate in rows], columns=["p", "q", "fractional"])
    if job.spec.has_volatility:
        equations = [candidate[3] or ConstantVariance() for candidate in rows]
        table = table.assign(arch=[one.p for one in equations], garch=[one.q for one in equations])
    criteria = information_criteria(fits)
    return table.assign(
        d=fits.vector[:, job.spec.d_index], llf=fits.loglik, **criteria, converged=fits.converged
    )


def _on_its_own(job: Job, candidate: Candidate, fit: PanelFit) -> tuple[Specification, FitOptions, PanelFit]:
    """A candidate as a model of its own, without the zeros."""
    (p, q, fractional, equation), options = candidate, job.options.for_keeping()
    fixed = job.spec.fixed if fractional else {"d": float(fit.vector[0, job.spec.d_index])} | job.spec.fixed
    if equation is None:
        fixed = {"sigma2" if name == "omega" else name: value for name, value in fixed.items()}
        options = dataclasses.replace(options, scheme="joint")
    spec = job.spec.changed(p=p, q=q, volatility=equation, fixed=fixed, diff=int(fit.diff[0]))
    return spec, options, fit.select(np.flatnonzero(~_absent(job.spec, candidate)))
