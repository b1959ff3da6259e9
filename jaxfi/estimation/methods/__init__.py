"""The methods of estimation, one to a file. Its place in `METHODS` is all that makes one known."""

from jaxfi.checks import check_choice
from jaxfi.errors import InputError
from jaxfi.estimation.methods.base import Method
from jaxfi.estimation.methods.conditional import ConditionalSquares
from jaxfi.estimation.methods.exact import Exact
from jaxfi.estimation.methods.modified_profile import ModifiedProfile
from jaxfi.estimation.methods.restricted import Bayes, Restricted
from jaxfi.estimation.methods.two_step import TwoStep
from jaxfi.estimation.methods.whittle import FoxTaqqu, Whittle
from jaxfi.memory import ESTIMATORS
from jaxfi.messages import alternatives
from jaxfi.numerics.periodogram import trapezoid_taper

_ALL = Exact, Restricted, Bayes, ModifiedProfile, Whittle, FoxTaqqu, ConditionalSquares, TwoStep
METHODS = {one.name: one() for one in _ALL}


def find_method(name: str, taper: float = 0.0, d_estimator: str = "gph") -> Method:
    """The method of this name, after a check of the options that go with it."""
    check_choice("method", name, tuple(METHODS))
    trapezoid_taper(1, taper)
    if taper and not METHODS[name].spectral:
        raise InputError(f"taper applies to {methods_with('spectral')}, not to {name!r}.")
    check_choice("d_estimator", d_estimator, tuple(ESTIMATORS))
    return METHODS[name]


def methods_with(trait: str) -> str:
    """The methods that have this trait, as text for a message: method='exact' or 'css'."""
    return "method=" + alternatives(name for name, method in METHODS.items() if getattr(method, trait))
