"""Short memory: AR and MA factors, plain and seasonal."""

import dataclasses
from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
from jax import Array

from jaxfi.checks import check_count
from jaxfi.errors import InputError
from jaxfi.limits import LONGEST_LAG, MOST_COEFFICIENTS
from jaxfi.numerics.elementwise import reciprocal
from jaxfi.numerics.fourier import harmonics, squared_gain
from jaxfi.numerics.polynomials import at_lags, multiplied_out
from jaxfi.parts.part import Block, Slices

POLYNOMIALS = ("ar", "ma", "seasonal_ar", "seasonal_ma")
_ADVICE = {
    "ar": "An AR root on the unit circle suggests a missing difference or a fixed cycle.",
    "ma": "An MA root on the unit circle suggests too much differencing or too high an order.",
}


@dataclasses.dataclass(frozen=True)
class ShortMemory:
    """The lags of each factor. Seasonal lags count periods."""

    ar: tuple[int, ...] = ()
    ma: tuple[int, ...] = ()
    seasonal_ar: tuple[int, ...] = ()
    seasonal_ma: tuple[int, ...] = ()
    period: int = 1
    seasonal_diff: int = 0

    def lags(self, factor: str) -> tuple[int, ...]:
        return getattr(self, factor)

    def delays(self, factor: str) -> list[int]:
        """A factor's lags in observations."""
        return [lag * (self.period if "seasonal" in factor else 1) for lag in self.lags(factor)]

    def delay_array(self, factor: str) -> Any:
        return np.array(self.delays(factor), np.int32)

    def reach(self, kind: str) -> int:
        """The longest lag of the "ar" or the "ma" side, with its seasonal factor multiplied out."""
        return max(self.delays(kind), default=0) + max(self.delays(f"seasonal_{kind}"), default=0)

    def with_holes(self, factor: str, values: Array) -> Array:
        """A factor's coefficients (..., count), with zeros at the lags that it lacks."""
        lags = self.lags(factor)
        return values if len(lags) == max(lags, default=0) else at_lags(values, np.array(lags), max(lags))

    def factors(self, values: Any, slices: Slices) -> tuple[Array, Array]:
        """The AR and the MA coefficients (..., lags), with the seasonal factors multiplied out."""
        ar, ma, seasonal_ar, seasonal_ma = (values[..., slices[factor]] for factor in POLYNOMIALS)
        return self._product("ar", ar, seasonal_ar), -self._product("ma", -ma, -seasonal_ma)

    def _product(self, kind: str, plain: Array, seasonal: Array) -> Array:
        """The c of 1 - Σ c_j B^j for one side, from those of its two factors."""
        if not self.lags(f"seasonal_{kind}"):
            return self.with_holes(kind, plain)
        lags = self.delay_array(kind), self.delay_array(f"seasonal_{kind}")
        return multiplied_out(plain, lags[0], seasonal, lags[1], self.reach(kind))

    def gain(self, freqs: Array, slices: Slices) -> Callable[[Array], Array | float]:
        """|θ / φ|² at these frequencies, as a function of a family's values. It is 1.0 if there is no factor."""
        waves = {name: harmonics(freqs, self.delay_array(name)) for name in POLYNOMIALS if self.lags(name)}

        def gain(values: Array) -> Array | float:
            total: Array | float = 1.0
            for name, wave in waves.items():
                own = values[slices[name]]
                total = (
                    total * squared_gain(-own, wave)
                    if name.endswith("ma")
                    else total * reciprocal(squared_gain(own, wave))
                )
            return total

        return gain

    def with_seasonal(self, seasonal: Any) -> "ShortMemory":
        return short_memory(list(self.ar), list(self.ma), seasonal)

    @property
    def blocks(self) -> tuple[Block, ...]:
        """The limits are those of each factor's partial autocorrelations."""

        def block(factor: str) -> Block:
            names = [f"{factor[-2:]}{'.S' * ('seasonal' in factor)}.L{lag}" for lag in self.delays(factor)]
            shape = Block(factor, names, limits=(-1, 1), strict=True, advice=_ADVICE[factor[-2:]])
            return shape._replace(lags=self.lags(factor), is_moving_average=factor.endswith("ma"))

        return tuple(map(block, POLYNOMIALS))

    def arguments(self) -> dict[str, Any]:
        seasonal = list(self.seasonal_ar), self.seasonal_diff, list(self.seasonal_ma), self.period
        return {"p": list(self.ar), "q": list(self.ma), "seasonal": seasonal if self.period > 1 else None}

    def describe(self, d: str) -> str:
        """The orders as text, such as (1,d,1)(0,1,1)[12]."""
        p, q, seasonal_p, seasonal_q = (_order_text(self.lags(factor)) for factor in POLYNOMIALS)
        season = f"({seasonal_p},{self.seasonal_diff},{seasonal_q})[{self.period}]"
        return f"({p},{d},{q})" + season * (self.period > 1)


@dataclasses.dataclass(frozen=True)
class OpenLags(ShortMemory):
    """Room for so many coefficients at any lags up to `longest`. The lags are data, so models share a program."""

    longest: int = 0
    given: Any = None
    """Each factor's lags in observations, while the program is traced."""

    def delay_array(self, factor: str) -> Any:
        return self.given[factor]

    def reach(self, kind: str) -> int:
        return self.longest

    def with_holes(self, factor: str, values: Array) -> Array:
        return at_lags(values, self.given[factor], self.longest)


def short_memory(p: Any, q: Any, seasonal: Any = None) -> ShortMemory:
    """Check the options of `ARFIMA`."""
    part = ShortMemory(_lags("p", p), _lags("q", q), *_seasonal_part(seasonal))
    for name in ("ar", "ma"):
        if (longest := part.reach(name)) > LONGEST_LAG:
            raise InputError(
                f"The {name.upper()} order reaches lag {longest}; the limit is {LONGEST_LAG}. "
                "Model a long season with sine and cosine regressors."
            )
    return part


def check_order(name: str, order: Any) -> int:
    """The number of coefficients in a factor."""
    if isinstance(order, bool) or not isinstance(order, Integral) or not 0 <= int(order) <= MOST_COEFFICIENTS:
        raise InputError(
            f"The order {name} must be a whole number from 0 to {MOST_COEFFICIENTS}, not {order!r}."
        )
    return int(order)


def _is_arima_order(order: Any) -> bool:
    """Whether it is a triple of whole numbers that cannot be lags."""
    is_triple = isinstance(order, tuple) and len(order) == 3 and all(isinstance(n, Integral) for n in order)
    return is_triple and min(order) >= 0 and len(set(order) - {0}) < 3


def _lags(name: str, order: Any) -> tuple[int, ...]:
    if isinstance(order, str) or not np.iterable(order):
        return tuple(range(1, check_order(name, order) + 1))
    if name == "p" and _is_arima_order(order):
        p, diff, q = order
        raise InputError(
            f"p is the AR order or a list of lags, not (p, d, q). For {order} write p={p}, diff={diff}, q={q}."
        )
    lags = [check_count(f"Each lag of the order {name}", lag, least=1) for lag in order]
    if len(set(lags)) < len(lags):
        raise InputError(f"The order {name} lists a lag twice: {lags}. List each once, as in [1, 12].")
    check_order(name, len(lags))
    return tuple(sorted(lags))


def _seasonal_part(seasonal: Any) -> tuple:
    if seasonal is None:
        return ()
    if not isinstance(seasonal, tuple | list) or len(seasonal) != 4:
        raise InputError(f"seasonal must be (P, D, Q, period), as in (0, 1, 1, 12), not {seasonal!r}.")
    ar, ma = _lags("P", seasonal[0]), _lags("Q", seasonal[2])
    differences = check_count("The seasonal D", seasonal[1])
    if not (ar or differences or ma):
        return ()
    period = check_count("The seasonal period", seasonal[3], least=2)
    if differences > 2 or period > LONGEST_LAG:
        raise InputError(
            f"seasonal={seasonal!r} is past the limits: D up to 2 and a period up to {LONGEST_LAG}."
        )
    return ar, ma, period, differences


def _order_text(lags: tuple[int, ...]) -> str:
    return str(len(lags)) if len(lags) == max(lags, default=0) else f"[{','.join(map(str, lags))}]"
