"""What a user should know before trusting one fit, as notes and warnings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jaxfi.calendar.frequency import time_text
from jaxfi.calendar.skipped import calendar_notes
from jaxfi.data.fit_record import FitRecord
from jaxfi.errors import warn_of_serious
from jaxfi.estimation.methods.base import Method
from jaxfi.estimation.methods.modified_profile import ModifiedProfile
from jaxfi.estimation.twin_modes import HIGH_ROOT, is_twin
from jaxfi.fitting.options import method_for
from jaxfi.fitting.panels.findings import Misfit
from jaxfi.fitting.panels.outliers_and_trends import is_spike
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.fitting.specification import Specification
from jaxfi.parts.families.fractional import D
from jaxfi.parts.part import starts_of
from jaxfi.parts.short_memory import POLYNOMIALS
from jaxfi.parts.variance.garch import GARCH
from jaxfi.postestimation.rival_modes import rival_modes
from jaxfi.report.flags import (
    PRESSED,
    SERIOUS,
    at_zero,
    find_flags,
    idle_regressors,
    listed_modes,
    near_limits,
    pressed_poles,
    slope_terms,
)
from jaxfi.report.misfit import (
    AUTOCORRELATED,
    cycle_of_fit,
    shift_sentence,
    skew_sentence,
)
from jaxfi.report.residual_tests import sample_acf
from jaxfi.report.trend_doubts import trend_notes, trend_sentences
from jaxfi.report.variance_doubts import (
    crash_sentence,
    invertibility_notes,
    stationarity_sentence,
    variance_sentences,
)

_BAYES = "Use method='bayes'"
_CORRELATION_OF_LEVELS = 0.9
_LEVELS = (
    "Each value is nearly the one before it, as prices are, but this model's mean has no memory. Fit the returns, "
    "or leave d free."
)


def describe_doubts(record: FitRecord) -> list[tuple[str, bool]]:
    """For one fit, each doubt in words and whether it deserves a warning."""
    doubts, notes = (
        _flagged_doubts(record),
        [*_mean_notes(record), *_notes_on_changes(record), *calendar_notes(record.y.index)],
    )
    if record.trend:
        notes = [*trend_notes(record, record.trend), *notes]
    if not isinstance(record.spec.variance, GARCH):
        stationarity, notes = stationarity_sentence(record), [*invertibility_notes(record), *notes]
        if (stationarity, True) not in doubts:
            notes.insert(0, stationarity)
    names = [name.partition("[")[0] for name in record.spec.mean.exog_names]
    if "ramp" in names and "trend" not in names and record.spec.mean.trend != "ct" and not record.fit.diff[0]:
        notes.append("The slope before the first ramp is taken to be zero. To estimate it, use trend='ct'.")
    return doubts + [(sentence, False) for sentence in notes]


def _flagged_doubts(record: FitRecord) -> list[tuple[str, bool]]:
    spec, fit, diff = record.spec, record.checked_fit, int(record.fit.diff[0])
    period, method = Misfit(*fit.misfit.T).period[0], method_for(spec, record.options)
    names = np.array(record.names, object)
    d = spec.memory_at_zero(fit.estimates)[0]
    vanished, memory = at_zero(spec, fit)[0], " + ".join(names[spec.at_zero])
    remedy = (
        _BAYES + " with trend='c'" * (spec.mean.trend == "mean") + "."
        if _has_posterior(spec)
        else "Use profile_interval() or bootstrap()."
    )
    simpler = "fewer parameters" if spec.own.any() else "lower orders"
    flags = find_flags(spec, record.options, fit)
    sentences = {
        "cycle": lambda: cycle_of_fit(period, record),
        "autocorrelated": lambda: AUTOCORRELATED + f" {shift_sentence()}" * bool(flags["level_shift"][0]),
        "level_shift": shift_sentence,
        "skewed": lambda: skew_sentence("const"),
        "skewed_drift": lambda: skew_sentence("drift"),
        "unconverged": lambda: (
            "The optimiser did not converge to a maximum, so do not rely on these estimates. "
            f"{_convergence_advice(record)}"
        ),
        "no_standard_errors": lambda: (
            f"There are no standard errors: the likelihood is flat in some direction. Try {simpler}."
        ),
        "boundary": lambda: _boundary_sentence(record, fit.boundary[0] & ~vanished),
        "zero_coefficient": lambda: (
            f"At zero, the boundary: {', '.join(names[vanished])}. Normal theory does not hold there, so no "
            "standard error or p-value is given."
        ),
        "nonstationary": lambda: (
            f"{memory} = {d:.3f} is near the most that this fit can report, so the series may be "
            f"nonstationary with a larger d{', and sigma2 and the intervals may be far too large' * method.spectral}. "
            f"{_differencing_advice(record)}"
        ),
        "nearly_nonstationary": lambda: (
            f"{memory} is within two standard errors of {diff + 0.5:g}, where this likelihood ends. The next "
            f"difference also gave a d below that; diff={diff + 1} shows how far above it the data allow."
        ),
        "root_near_one": lambda: (
            f"An AR root is above {HIGH_ROOT}, where it is hard to tell from one more unit of d. "
            + (
                "method='bayes' weighs both."
                if method.spans_differences
                else f"Compare diff={min(diff + 1, 2)}."
            )
        ),
        "cancelling_roots": lambda: (
            "An AR root and an MA root nearly cancel, so their coefficients are poorly determined. "
            "Try lowering both orders by one."
        ),
        "rival_mode": lambda: _rival_sentence(spec, method, fit),
        **variance_sentences(record),
        "pole_limit": lambda: _pole_sentence(record),
        "long_cycle": lambda: (
            "A cycle's period is over half the series' length, so it stands in for a trend or for more of d. "
            "Give it a period, or try trend='ct' or diff=1."
        ),
        "unidentified_noise": lambda: (
            "With a whole d and these orders the noise cannot be told from the signal's own shocks: many values of "
            "sigma2.noise fit equally well, and each gives another signal(). Leave noise out, lower q, or free d."
        ),
        "twin": lambda: _twin_sentence(record) + remedy,
        "outlier": lambda: (
            crash_sentence(record)
            if spec.has_volatility
            else outlier_sentence(record.y, record.fit.outlier[0])
        ),
        "unreliable_d": lambda: (
            "The interval for d covers less often than it says: at this length, d is hard to tell from the mean"
            f"{' and the ARMA terms' * bool(spec.mask(*POLYNOMIALS).any())}, and tends to come out too low. {remedy}"
        ),
        "unreliable_slope": lambda: _slope_sentence(record),
        "unreliable_period": lambda: (
            "The interval for an estimated period is too narrow, since its standard error describes only one of many "
            "peaks. Use bootstrap(). The search also finds a cycle in pure noise, so the p-value of its d is too small."
        ),
        "idle_regressor": lambda: (
            "Held at zero, for lack of any variation of its own in this series: "
            f"{', '.join(names[spec.mean.trend_terms : spec.curve_places.start][idle_regressors(spec, fit)[0]])}. "
            "Forecasts take no account of later changes there."
        ),
        "pressed_limit": lambda: _pressed_sentence(record),
        "near_limit": lambda: (
            f"Within two standard errors of a limit: {', '.join(names[near_limits(spec, fit)[0]])}. The normal "
            f"interval passes that limit and is rough. {_BAYES if _has_posterior(spec) else 'Use bootstrap()'}."
        ),
        "low_ess": lambda: (
            f"The posterior's effective sample size is only {fit.ess[0]:.0f}, so its intervals are rough. "
            f"Raise {'ess= and ' * bool(record.options.ess)}draws= from {record.options.draws}"
            f"{', widen a narrow prior' * bool(record.options.prior)}, "
            f"or try {simpler}."
        ),
    }
    if record.trend:
        sentences |= trend_sentences(record, record.trend, period)
    elif flags["autocorrelated"][0]:  # That warning tells of the shift, which may be its cause.
        del sentences["level_shift"]
    doubts = [(sentence(), name in SERIOUS) for name, sentence in sentences.items() if flags[name][0]]
    return [(_LEVELS, True)] * _looks_like_levels(record) + doubts


def _has_posterior(spec: Specification) -> bool:
    """Whether method="bayes" can be advised."""
    return not (spec.mean.curve or spec.shared)


def _pressed_sentence(record: FitRecord) -> str:
    at = near_limits(record.spec, record.fit, PRESSED)[0].argmax()
    advice = record.spec.each(lambda block: block.advice)[at]
    return f"{record.names[at]} = {record.fit.vector[0, at]:.4g} presses on its limit. {advice}"


def _pole_sentence(record: FitRecord) -> str:
    pole = record.spec.other_poles()[pressed_poles(record.spec, record.fit)[0].argmax()]
    names = np.array(record.names)[pole]
    remedy = (
        "jaxfi.seasonal_dummies as exog, or a seasonal difference"
        if "d.S" in names[0]
        else "jaxfi.fourier_terms as exog"
    )
    spoiled = " It may have distorted d too." * bool(record.fit.diff[0] and record.spec.chooses_diff)
    return (
        f"{' + '.join(names)} = {record.fit.vector[0, pole].sum():.3f} presses on 0.5, beyond which the variance is "
        f"infinite, so its standard error means little.{spoiled} The pattern may be fixed, or not fade: try {remedy}."
    )


def _looks_like_levels(record: FitRecord) -> bool:
    """For a variance equation whose mean has no dynamics at all."""
    if (
        not record.spec.has_volatility
        or record.spec.order
        or record.spec.fixed.get("d", record.spec.family.has_d) != 0
    ):
        return False
    panel = record.series.panel  # With a constant alone, the mean need not be subtracted.
    is_bare = record.spec.mean_size <= min(record.spec.mean.trend_terms, 1) and not record.spec.lost(0)
    values = panel.take(np.array([0]))[0][0] if is_bare else record.series.stationary()
    return bool(sample_acf(values, 1)[1] > _CORRELATION_OF_LEVELS)


def _convergence_advice(record: FitRecord) -> str:
    spec = record.spec
    if spec.own.any():
        return "Try other starts or narrower limits, and check that the data can tell the parameters apart."
    if spec.variance_names:
        return "Check that each variance regressor is known before its row's value, or try lower orders."
    return "Try lower orders, or other values of start=."


def warn_of_doubts(record: FitRecord) -> None:
    warn_of_serious(_flagged_doubts(record))


def _differencing_advice(record: FitRecord) -> str:
    spec, diff, timed = record.spec, int(record.fit.diff[0]), record.fit.time_regressor[0]
    without = f" without the regressor {spec.mean.exog_names[timed]!r}" if timed >= 0 else ""
    if spec.differences.left_to_method:
        if spec.mean.trend_terms == 2 or spec.lost(0):
            return "Try method='exact' with diff='auto', or a transformation such as the logarithm."
        if spec.mean.trend_terms and spec.free[0]:
            return f"Try trend='ct'{without}, with which d reaches 2.5."
        return "Try a free constant, with which d reaches 1.5."
    if diff == 2:
        return "Try a transformation such as the logarithm."
    if diff and without:
        return f"Try diff=2{without}."
    if spec.differences.diff != "auto":
        return f"Try diff={diff + 1} or diff='auto'."
    if spec.holds_d:
        return f"Try diff={diff + 1}."
    if not spec.chooses_diff:
        return "Leave the constant free, so that diff='auto' may difference the series."
    slope = " with trend='c'" * (spec.mean.trend == "ct")
    return f"Try diff={diff + 1}{slope}, which diff='auto' did not prefer."


def outlier_sentence(y: pd.Series, at: int) -> str:
    before, after, where = y.iloc[:at].dropna(), y.iloc[at + 1 :].dropna(), time_text(y.index[at])
    if len(before) and len(after) and not is_spike(y.iloc[at] - before.iloc[-1], after.iloc[0] - y.iloc[at]):
        return (
            f"One jump, to {y.iloc[at]:g} at {where}, outweighs all the other changes and drives this fit and its "
            "forecasts. Add a regressor that steps from 0 to 1 there, or fit the series from there on."
        )
    return (
        f"One value, {y.iloc[at]:g} at {where}, outweighs all the others and drives this fit and its forecasts. "
        "If it is an error or a single event, mark it as missing or give it a dummy regressor."
    )


def _slope_sentence(record: FitRecord) -> str:
    spec, fit = record.spec, record.checked_fit
    name, *others = np.array(record.names)[slope_terms(spec, fit)[0] & np.isfinite(fit.se[0])].tolist()
    text = f"The interval for {name} is too narrow and its p-value too small, because they take d as known. "
    text += f"The same goes for {', '.join(others)}. " * bool(others)
    text += "If a date was chosen by looking at the series, jaxfi.find_breaks allows for that too. " * bool(
        fit.stepped.any()
    )
    if not _has_posterior(spec):
        return text + "Use bootstrap()."
    if name == "trend" and record.fit.diff[0] and not spec.mean.in_levels:
        return text + f"{_BAYES} with the square of time as a regressor."
    return text + _BAYES + " with trend='ct'" * (name == "drift") + "."


def _boundary_sentence(record: FitRecord, at_limit: np.ndarray) -> str:
    spec, fit = record.spec, record.fit
    if fit.has_posterior:
        return "The posterior of d presses on its lower limit, -1. Undo any differencing of the series."
    if at_limit[spec.scale_index] and not spec.each(lambda block: block.may_vanish)[spec.scale_index]:
        return "The series is exactly a straight line. Its forecasts continue it, with no uncertainty to estimate."
    listed = ", ".join(np.array(record.names)[at_limit])
    of_errors = at_limit & (np.arange(spec.size) >= spec.scale_index)
    hints = dict.fromkeys(spec.each(lambda block: block.advice)[at_limit & ~of_errors])
    if at_limit[spec.slices["d"]].any() and spec.differences.left_to_method:
        hints.pop(D.advice)
    elif (
        at_limit[spec.slices["d"]].any()
        and (fit.diff[0], spec.mean.trend) == (1, "c")
        and fit.vector[0, spec.d_index] < 0.5
    ):
        hints = {"The series looks like noise around a straight line, which trend='ct' fits directly.": None}
    hints |= dict.fromkeys(_side_reached(record, at) for at in np.flatnonzero(of_errors).tolist())
    return f"On the boundary of the valid region, with no standard error: {listed}. {' '.join(hints)}".strip()


def _side_reached(record: FitRecord, at: int) -> str:
    block, value = [block for block in record.spec.blocks for _ in block.names][at], record.fit.vector[0, at]
    # A negative gamma that is held raises the lowest alpha to minus that gamma.
    gamma = record.spec.fixed.get(record.names[at].replace("alpha", "gamma"), np.nan)
    is_lower = value < starts_of(record.spec.blocks)[at] or abs(value + gamma) < 1e-3
    advice = (is_lower and block.advice_below) or block.advice
    return f"{record.names[at]} = {value:.4g} is at its {'lower' if is_lower else 'upper'} limit. {advice}".strip()


def _twin_sentence(record: FitRecord) -> str:
    spec, fit = record.spec, record.fit
    text = (
        f"d = {fit.vector[0, spec.d_index]:.3f} belongs to a twin, a mode in which a root near 1 stands in for one "
        "unit of d, so its standard error means little. "
    )
    others = np.flatnonzero(listed_modes(spec, record.options, fit)[0])
    if len(others) == 0:
        return text + "No other mode was found or, with a start, looked for. "
    other = others[np.argmax(np.abs(fit.mode_vectors[0, others, spec.d_index] - fit.vector[0, spec.d_index]))]
    lead = fit.loglik[0] - fit.mode_logliks[0, other]
    return text + (
        f"The other mode has d = {fit.mode_vectors[0, other, spec.d_index]:.3f} and an llf {abs(lead):.2f} "
        f"{'lower' if lead > 0 else 'higher'}; `modes` lists them all. "
    )


def _notes_on_changes(record: FitRecord) -> Iterator[str]:
    """A regression of one wandering series on another is usually meant to be one of their levels."""
    if record.spec.differences.diff != "auto" or not record.spec.family.has_d or record.trend:
        return
    if not record.fit.diff[0] and record.spec.memory_at_zero(record.fit.estimates)[0] < 0.5:
        return
    for name, column in record.exog.items():
        changes = column.diff()
        # A trend or a wave changes smoothly, and a step or a dummy seldom.
        is_rough = changes.nunique() > 10 and changes.diff().var() > changes.var() / 2
        if is_rough and changes.var() < column.var() / 5:
            yield (
                f"The series and the regressor {name!r} both wander, and the errors were found to wander too, so its "
                "coefficient is that of short-run changes. For a long-run relation between the levels, use "
                "jaxfi.narrow_band_regression or jaxfi.FCVAR."
            )
            return


def _mean_notes(record: FitRecord) -> Iterator[str]:
    """Of terms that were asked for, but that this d or this differencing does not allow to be estimated."""
    spec, fit, diff = record.spec, record.fit, int(record.fit.diff[0])
    for at in range(spec.slope_is_drift(diff), spec.mean.trend_terms):
        if not spec.free[at] or fit.boundary[0, spec.scale_index]:
            continue
        name, absent = record.names[at], fit.cov[0, at, at] == 0
        limit = at + 0.5 - (spec.slope_is_drift(diff) and spec.short_memory.seasonal_diff > 0)
        if absent and name == "drift" and diff:
            curved = spec.mean.in_levels and len(spec.difference_lags(diff)) > 1
            reason = (
                f"it would be a quadratic trend. diff={diff} estimates it"
                if curved
                else "a regressor is the trend"
                if fit.time_regressor[0] >= 0 or (spec.mean.exog_names and not spec.chooses_diff)
                else "the series may be stationary and shows no plain trend. diff=1 estimates it"
            )
            yield f"drift is held at zero, since {reason}."
        elif absent:
            yield (
                f"At this d the series has no lasting {'level' if name == 'const' else 'slope'}, so {name} only "
                "describes the sample and has no standard error."
            )
        elif (
            fit.has_posterior
            and spec.gaussian
            and (share := np.mean(spec.memory_at_zero(fit.draws[0]) < limit)) < 0.95
        ):
            yield f"The figures for {name} assume d < {limit:g}, where it exists. That has probability {share:.2f}."
    has_no_effect = (spec.free & ~fit.boundary[0] & (np.diag(fit.cov[0]) == 0))[spec.curve_places]
    for name in np.array(record.names[spec.curve_places])[has_no_effect]:
        yield f"{name} has no standard error, since it does not move the mean of the series as it was fitted."
    if spec.shared:
        yield f"Estimated from the whole panel: {', '.join(spec.shared)}. llf is this series' share of the panel's."


def _rival_sentence(spec: Specification, method: Method, fit: PanelFit) -> str:
    rivals = np.flatnonzero(rival_modes(spec, fit)[0])
    best = rivals[np.argmax(fit.mode_logliks[0, rivals])]
    lead, vector = fit.mode_logliks[0, best] - fit.loglik[0], fit.mode_vectors[0, best].copy()
    at = spec.slices["period"]
    if not np.allclose(vector[at], fit.vector[0, at], rtol=1e-4):
        periods = ", ".join(f"{period:.5g}" for period in vector[at])
        return (
            f"The likelihood has a rival mode at the period {periods}, "
            f"{abs(lead):.2f} {'higher' if lead > 0 else 'lower'} than this one; `modes` lists them all."
        )
    if np.abs(vector - fit.vector[0])[spec.dynamics].max() < 0.1 and spec.has_volatility:
        return (
            f"The likelihood has a rival mode with another variance equation, {abs(lead):.2f} "
            f"{'higher' if lead > 0 else 'lower'} than this one; `modes` lists them all. The data do not choose "
            "between them, so the standard errors of its parameters are too small. Use method='bayes', which "
            "weighs every mode."
        )
    if not spec.family.has_d:
        return (
            f"The likelihood has a rival mode, {abs(lead):.2f} {'higher' if lead > 0 else 'lower'} than this one; "
            "`modes` lists them all. The data do not choose between them, so the standard errors are too small."
        )
    text = (
        f"The likelihood has a rival mode at d = {vector[spec.d_index]:.3f}, "
        f"{abs(lead):.2f} {'higher' if lead > 0 else 'lower'} than this one; `modes` lists them all. "
    )
    vector[spec.d_index] -= fit.diff[0]
    if is_twin(spec, method, vector):
        text += "It is a twin, in which a root near 1 stands in for one unit of d. "
        text += "It is too narrow to be the one reported. " * bool(lead > 0)
    if np.abs(fit.mode_vectors[0, rivals, spec.d_index] - fit.vector[0, spec.d_index]).max() < 0.1:
        return text + "They agree on d but not on the short-run dynamics: try lower orders."
    better = "method='bayes', which weighs every mode, " * _has_posterior(spec)
    takes_mpl = spec.gaussian and not ModifiedProfile().refusal(
        spec.mean.trend == "mean", spec.held_d_and_variances
    )
    better += "method='mpl', " * (takes_mpl and not method.integrates_mean)
    return (
        f"{text}The data do not settle d: try {better}lower orders, or profile_interval(), which covers both."
    )
