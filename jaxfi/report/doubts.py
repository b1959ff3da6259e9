"""What a user should know before trusting a fit: flags for many, and sentences for one."""

import jax
import numpy as np

from jaxfi.data.fit_record import FitRecord
from jaxfi.errors import warn
from jaxfi.estimation.methods.base import Method
from jaxfi.estimation.twin_modes import has_root_above, is_twin
from jaxfi.fitting.auto_diff import HIGH_ROOT, near_one_half
from jaxfi.fitting.panel_fit import PanelFit
from jaxfi.fitting.specification import Specification
from jaxfi.parts.long_memory import STATIONARY_D
from jaxfi.parts.short_memory import POLYNOMIALS
from jaxfi.parts.structure import Structure
from jaxfi.parts.variance.garch import persistence
from jaxfi.postestimation.rival_modes import rival_modes
from jaxfi.process.params import Params

_CANCELLING = 0.1
SERIOUS = ("unconverged", "no_standard_errors", "boundary", "nonstationary", "infinite_variance")


def inverse_roots(coefficients: np.ndarray) -> np.ndarray:
    """Of 1 - Σ c_j z^j, for each row."""
    order = coefficients.shape[1]
    if order <= 1:
        return coefficients
    companion = np.tile(np.eye(order, k=-1), (len(coefficients), 1, 1))
    companion[:, 0] = np.nan_to_num(coefficients)
    return np.linalg.eigvals(companion)


def _cancelling(spec: Specification, fits: PanelFit) -> np.ndarray:
    found = np.zeros(fits.count, bool)
    for names in (POLYNOMIALS[:2], POLYNOMIALS[2:]):
        if all(spec.free[spec.slices[name]].any() for name in names):
            ar, ma = (inverse_roots(spec.polynomial(fits.vector, name)) for name in names)
            close = np.abs(ar[:, :, None] - ma[:, None]) < _CANCELLING
            # A root at exactly zero only marks a trailing coefficient that is fixed there.
            found |= (close & (ar != 0)[:, :, None] & (ma != 0)[:, None]).any(axis=(1, 2))
    return found


def variance_persistence(spec: Structure, fits: PanelFit) -> np.ndarray:
    """What must be below 1 for each model to be covariance-stationary."""
    if not (volatility := spec.volatility(fits.vector)).follows_series:
        return np.asarray(volatility.persistence(Params()))
    with jax.enable_x64(True):
        each = jax.vmap(lambda vector: persistence(spec.params(vector), spec.volatility(vector)))
        return np.nan_to_num(np.asarray(each(fits.fractional(spec.d_index))), nan=np.inf)


def find_flags(spec: Specification, method: Method, fits: PanelFit) -> dict[str, np.ndarray]:
    """For each kind of doubt, the series that raise it."""
    free_d = "d" not in spec.fixed
    fractional = fits.vector[:, spec.d_index] - fits.diff
    out_of_range = fractional > method.reliable_d
    if method.d_limits == STATIONARY_D:
        out_of_range = near_one_half(spec, fits) & (fractional > 0.4)
    # Short of the very edge, diff="auto" has fitted the differences too and found them over-differenced.
    checked = spec.chooses_diff & (fits.diff < 2) & (fractional < 0.495)
    flags = {
        "unconverged": ~fits.converged,
        "no_standard_errors": np.isnan(fits.cov[:, spec.d_index :, spec.d_index :]).any(axis=(1, 2)),
        "boundary": (fits.boundary & ~_at_zero(spec, fits)).any(axis=1),
        "zero_coefficient": _at_zero(spec, fits).any(axis=1),
        "nonstationary": out_of_range & free_d & ~checked,
        "nearly_nonstationary": out_of_range & checked,
        "root_near_one": has_root_above(spec, fits.vector, "ar", HIGH_ROOT),
        "cancelling_roots": _cancelling(spec, fits),
        "rival_mode": rival_modes(spec, fits).any(axis=1),
        "infinite_variance": variance_persistence(spec, fits) >= 1,
    }
    return {name: raised & (fits.failure == "") for name, raised in flags.items()}


def _at_zero(spec: Structure, fits: PanelFit) -> np.ndarray:
    return fits.boundary & spec.each(lambda block: block.may_vanish) & (fits.vector == 0)


def describe_doubts(record: FitRecord) -> list[tuple[str, bool]]:
    """For one fit, each doubt in words and whether it deserves a warning."""
    spec, method, fit, diff = record.spec, record.options.estimator, record.fit, int(record.fit.diff[0])
    names, d = np.array(spec.names(diff), object), fit.vector[0, spec.d_index]
    at_zero = _at_zero(spec, fit)[0]
    differencing = (
        f"Try diff={diff + 1}"
        + (" or diff='auto'." if spec.long_memory.diff != "auto" else ", which diff='auto' did not prefer.")
        if diff < 2
        else "Try a transformation such as the logarithm."
    )
    sentences = {
        "unconverged": lambda: (
            "The optimiser did not converge to a maximum, so do not rely on these estimates. "
            "Try lower orders, or other values of start=."
        ),
        "no_standard_errors": lambda: (
            "There are no standard errors: the likelihood is flat in some direction. Try lower orders."
        ),
        "boundary": lambda: _boundary_sentence(spec, names, fit.boundary[0] & ~at_zero),
        "zero_coefficient": lambda: (
            f"At zero, the boundary: {', '.join(names[at_zero])}. Normal theory does not hold there, so no "
            "standard error or p-value is given."
        ),
        "nonstationary": lambda: (
            f"d = {d:.3f} is near the most that this fit can report, so the series may be nonstationary "
            f"with a larger d{', and sigma2 and the intervals may be far too large' * method.spectral}. "
            f"{differencing}"
        ),
        "nearly_nonstationary": lambda: (
            f"d is within two standard errors of {diff + 0.5:g}, where this likelihood ends. The next difference "
            f"also gave a d below that; diff={diff + 1} shows how far above it the data allow."
        ),
        "root_near_one": lambda: (
            f"An AR root is above {HIGH_ROOT}, where it is hard to tell from one more unit of d. "
            f"Compare diff={min(diff + 1, 2)}."
        ),
        "cancelling_roots": lambda: (
            "An AR root and an MA root nearly cancel, so their coefficients are poorly determined. "
            "Try lowering both orders by one."
        ),
        "rival_mode": lambda: _rival_sentence(spec, method, fit),
        "infinite_variance": lambda: (
            f"The variance equation's persistence is {variance_persistence(spec, fit)[0]:.4f}, not below 1: "
            "the model is not covariance-stationary and its unconditional variance is infinite."
        ),
    }
    flags = find_flags(spec, method, fit)
    return [(sentence(), name in SERIOUS) for name, sentence in sentences.items() if flags[name][0]]


def warn_of_doubts(record: FitRecord) -> None:
    for sentence, serious in describe_doubts(record):
        if serious:
            warn(sentence)


def _boundary_sentence(spec: Structure, names: np.ndarray, at_limit: np.ndarray) -> str:
    listed, hints = ", ".join(names[at_limit]), dict.fromkeys(spec.each(lambda block: block.advice)[at_limit])
    return f"On the boundary of the valid region, with no standard error: {listed}. {' '.join(hints)}".strip()


def _rival_sentence(spec: Structure, method: Method, fit: PanelFit) -> str:
    rivals = np.flatnonzero(rival_modes(spec, fit)[0])
    best = rivals[np.argmax(fit.mode_logliks[0, rivals])]
    lead, vector = fit.mode_logliks[0, best] - fit.loglik[0], fit.mode_vectors[0, best].copy()
    text = (
        f"The likelihood has a rival mode at d = {vector[spec.d_index]:.3f}, "
        f"{abs(lead):.2f} {'higher' if lead > 0 else 'lower'} than this one; `modes` lists them all. "
    )
    vector[spec.d_index] -= fit.diff[0]
    if is_twin(spec, vector):
        text += "It is a twin, in which a root near 1 stands in for one unit of d, so it is not the one reported. "
    elif lead > 0:
        text += "It leads by too little to outweigh its higher AR root, which may only be imitating d. "
    if np.abs(fit.mode_vectors[0, rivals, spec.d_index] - fit.vector[0, spec.d_index]).max() < 0.1:
        return text + "They agree on d but not on the short-run dynamics: try lower orders."
    better = method.rival_advice * spec.gaussian
    return (
        f"{text}The data do not settle d: try {better}lower orders, or profile_interval(), which covers both."
    )
