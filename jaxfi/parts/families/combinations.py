"""Sums of independent processes, and products of spectra."""

import dataclasses
import functools
import itertools
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, Self

import jax.numpy as jnp
from jax import Array

from jaxfi.errors import InputError
from jaxfi.numerics.convolution import convolve
from jaxfi.numerics.fourier import cosine_sum
from jaxfi.parts.families.base import Frequencies, ProcessFamily, Spectrum
from jaxfi.parts.families.fractional import D, Fractional
from jaxfi.parts.families.white_noise import KnownErrors, WhiteNoise
from jaxfi.parts.part import Block, between
from jaxfi.parts.poles import STATIONARY_D, Poles
from jaxfi.parts.short_memory import ShortMemory
from jaxfi.process.base import Process
from jaxfi.process.recurrence import Recurrence

_LINEAR_BELOW = 0.01
"""A term's variance over sigma2 moves as a logarithm does above this, and linearly below, so that it can reach zero."""
_VARIANCE = Block(
    "variance",
    ["sigma2"],
    start=1.0,
    limits=(0, 20),
    transform=(lambda x: jnp.log1p(x / _LINEAR_BELOW), lambda x: _LINEAR_BELOW * jnp.expm1(x)),
    rule=(lambda x: x >= 0, "zero or more"),
    may_vanish=True,
    advice="The first term of the sum is only a trace, so its parameters mean little. Leave a term out.",
    other_starts=(0.1, 5.0, 200.0),
    prior=(lambda ratio: ratio / (1 + ratio), lambda share: share / (1 - share)),
    is_relative=True,
)
_NOISE_ADVICE = "The series is white noise but for a trace, so d means little. Leave noise out."
_ERRORS_ADVICE = "The known errors account for all the variation. Check that they have the series' units."
_FEWEST_FACTOR_LAGS, _NEGLIGIBLE_TAIL = 2048, 1e-6
"""A factor's autocovariances must fall to this share of its variance within so many lags, or twice the series'."""


@dataclasses.dataclass(frozen=True)
class Combination(ProcessFamily):
    """The first member keeps its plain names, and has the d, the seasons and the differences of the whole."""

    members: tuple[ProcessFamily, ...]

    @property
    def first(self) -> ProcessFamily:
        return self.members[0]

    @property
    def short_memory(self) -> ShortMemory:  # type: ignore[override]
        return self.first.short_memory

    @property
    def poles(self) -> Poles:  # type: ignore[override]
        return self.first.poles

    @property
    def has_d(self) -> bool:  # type: ignore[override]
        return self.first.has_d

    @property
    def leaves(self) -> tuple[ProcessFamily, ...]:
        return tuple(leaf for member in self.members for leaf in member.leaves)

    @property
    @abstractmethod
    def suffixes(self) -> list[str]:
        """What follows the names of each member's parameters."""

    @property
    def blocks(self) -> tuple[Block, ...]:
        return tuple(block for at in range(len(self.members)) for block in self.blocks_of(at))

    def blocks_of(self, at: int) -> tuple[Block, ...]:
        """One member's parameter blocks, under kinds that no other member has."""
        suffix, blocks = self.suffixes[at], self.members[at].blocks
        if at == 0:
            return blocks
        return tuple(
            block._replace(kind=f"{at}.{block.kind}", names=[name + suffix for name in block.names])
            for block in blocks
        )

    def split(self, values: Array) -> list[Array]:
        """The values (..., size) of each member."""
        sizes = [sum(len(block.names) for block in self.blocks_of(at)) for at in range(len(self.members))]
        return [values[..., a:b] for a, b in itertools.pairwise([0, *itertools.accumulate(sizes)])]

    def is_valid(self, values: Array, highest_d: float) -> Array:
        valid = super().is_valid(values, highest_d)
        for at, (member, own) in enumerate(zip(self.members, self.split(values), strict=True)):
            valid &= member.is_valid(own[: len(member.names)], STATIONARY_D[1] if at else highest_d)
        return valid

    def has_stationary_poles(self, values: Array, highest_d: float) -> Array | bool:
        return self.first.has_stationary_poles(self.split(values)[0], highest_d)

    def log_distance_to_infinite_variance(self, values: Array) -> Array | float:
        return self.first.log_distance_to_infinite_variance(self.split(values)[0])

    def with_factors(self, seasonal: Any, poles: Poles) -> Self:
        return self.changed(members=(self.first.with_factors(seasonal, poles), *self.members[1:]))

    @property
    def held(self) -> dict[str, float]:
        pairs = zip(self.members, self.suffixes, strict=True)
        return {name + suffix: value for member, suffix in pairs for name, value in member.held.items()}

    def without_held(self) -> Self:
        return self.changed(members=tuple(member.without_held() for member in self.members))

    def without_differences(self) -> Self:
        return self.changed(members=(self.first.without_differences(), *self.members[1:]))

    def titles(self, fixed: Mapping[str, float]) -> list[str]:
        return [
            member.describe({name: fixed[name + suffix] for name in member.names if name + suffix in fixed})
            for member, suffix in zip(self.members, self.suffixes, strict=True)
        ]

    def saved(self) -> dict[str, Any]:
        return {"kind": type(self).__name__, "members": [member.saved() for member in self.members]}


class Sum(Combination):
    """Each later term has a variance of its own, and is stationary before the series is differenced."""

    is_sum = True

    @property
    def has_noise(self) -> bool:  # type: ignore[override]
        return WhiteNoise() in self.members[1:]

    @property
    def has_errors(self) -> bool:  # type: ignore[override]
        return isinstance(self.members[-1], KnownErrors)

    @property
    def without_errors(self) -> ProcessFamily:
        """The family that the user gave, for a sum that has known errors."""
        return Sum(self.members[:-1]) if len(self.members) > 2 else self.first

    @property
    def suffixes(self) -> list[str]:
        return ["", *(f".{term.leaves[0].name or at}" for at, term in enumerate(self.members[1:], start=2))]

    def blocks_of(self, at: int) -> tuple[Block, ...]:
        if at == 0:
            return self.first.blocks
        variance = _VARIANCE._replace(kind=f"{at}.variance", names=["sigma2" + self.suffixes[at]])
        if isinstance(self.members[at], WhiteNoise):
            return (variance._replace(kind="noise", advice=_NOISE_ADVICE if self.has_d else variance.advice),)
        if isinstance(self.members[at], KnownErrors):
            return (variance._replace(kind="errors", advice=_ERRORS_ADVICE),)
        stationary: dict[str, Any] = {
            "rule": between(*STATIONARY_D, strictly=True),
            "other_starts": (-0.4, 0.4),
            "advice": "",
        }
        own = (
            one._replace(**stationary) if one.kind == f"{at}.{D.kind}" else one
            for one in super().blocks_of(at)
        )
        return *own, variance

    def bind(self, values: Array, sigma2: Array, difference_acvf: Array | None = None) -> Process:
        if not self._is_noisy_arfima:
            return super().bind(values, sigma2, difference_acvf)
        signal, noise = self.split(values)
        noise = noise[..., 0] if difference_acvf is None else noise * difference_acvf
        return dataclasses.replace(self.first.bind(signal, sigma2), noise=noise)  # type: ignore[type-var]

    def acvf(self, values: Array, n: int, difference_acvf: Array | None = None) -> Array:
        (signal, *parts), filter_acvf = self.split(values), _or_undifferenced(difference_acvf, values)
        lags = n + len(filter_acvf) - 1
        later = sum(
            own[-1] * term.acvf(own[:-1], lags) for term, own in zip(self.members[1:], parts, strict=True)
        )
        return self.first.acvf(signal, n) + _convolved(later, filter_acvf)  # type: ignore[arg-type]

    @property
    def recurrence_lags(self) -> int | None:
        lags = [term.recurrence_lags for term in self.members]
        return None if None in lags else sum(filter(None, lags))

    def recurrence(self, values: Array, n: int, difference_acvf: Array | None = None) -> Recurrence:
        signal, *parts = self.split(values)
        later = (
            term.recurrence(own[:-1], n).scaled(own[-1])
            for term, own in zip(self.members[1:], parts, strict=True)
        )
        differenced = functools.reduce(Recurrence.plus, later).convolved(
            _or_undifferenced(difference_acvf, values)
        )
        return self.first.recurrence(signal, n).plus(differenced)

    def spectrum(self, at: Frequencies) -> Spectrum:
        spectra, gain = [term.spectrum(at) for term in self.members], jnp.exp(at.log_gain)
        differencing = cosine_sum(_or_undifferenced(at.difference_acvf, at.freqs), at.freqs)

        def spectrum(values: Array) -> tuple[float, Array]:
            signal, *parts = self.split(values)
            d, rest = spectra[0](signal)
            later = [of(own[:-1]) for of, own in zip(spectra[1:], parts, strict=True)]
            others = sum(
                own[-1] * level * gain**-memory for own, (memory, level) in zip(parts, later, strict=True)
            )
            return 0.0, rest * gain**-d + differencing * others

        return spectrum

    def describe(self, fixed: Mapping[str, float]) -> str:
        if self.has_errors:
            return (
                self.without_errors.describe(fixed)
                + (" and" if self.has_noise else " with")
                + " known errors"
            )
        text = " + ".join(self.titles(fixed)[: len(self.members) - self.has_noise])
        return text + (" and noise" if self.poles else " with noise") * self.has_noise

    def arguments(self) -> dict[str, Any]:
        if self.has_errors:
            return self.without_errors.arguments() | {"errors": True}
        return self.first.arguments() | {"noise": True} if self._is_noisy_arfima else super().arguments()

    def saved(self) -> dict[str, Any]:
        return self.without_errors.saved() if self.has_errors else super().saved()

    @property
    def _is_noisy_arfima(self) -> bool:
        """Whether `ARFIMA` and `Params` can express it, as they must for released programs and files."""
        return isinstance(self.first, Fractional) and self.members[1:] == (WhiteNoise(),)


class Product(Combination):
    """The first member, filtered so that its spectrum is multiplied by 2π times that of the second."""

    @property
    def suffixes(self) -> list[str]:
        factor = self.members[1]
        return ["", f".{factor.name}" if set(self.first.names) & set(factor.names) else ""]

    def blocks_of(self, at: int) -> tuple[Block, ...]:
        depth = len(self.leaves)  # The first member may be a product too.
        return tuple(one._replace(kind=f"{depth}*{one.kind}") if at else one for one in super().blocks_of(at))

    def acvf(self, values: Array, n: int, difference_acvf: Array | None = None) -> Array:
        (own, theirs), lags = self.split(values), max(2 * n, _FEWEST_FACTOR_LAGS)
        factor = self.members[1].acvf(theirs, lags)
        has_decayed = jnp.abs(factor[-lags // 8 :]).max() < _NEGLIGIBLE_TAIL * factor[0]
        return jnp.where(has_decayed, _convolved(self.first.acvf(own, n + lags - 1), factor), jnp.nan)

    def spectrum(self, at: Frequencies) -> Spectrum:
        spectra = [member.spectrum(at) for member in self.members]

        def spectrum(values: Array) -> tuple[Array | float, Array | float]:
            (d, rest), (_, factor) = (of(own) for of, own in zip(spectra, self.split(values), strict=True))
            return d, rest * factor

        return spectrum

    def describe(self, fixed: Mapping[str, float]) -> str:
        return " × ".join(self.titles(fixed))


def _or_undifferenced(difference_acvf: Array | None, like: Array) -> Array:
    return jnp.ones(1, like.dtype) if difference_acvf is None else difference_acvf


def _convolved(acvf: Array, short: Array) -> Array:
    """Σ acvf(h - k) short(k) over lags of both signs, for every h at which that is known."""
    if (reach := len(short) - 1) == 0:
        return acvf * short[0]
    mirrored = (jnp.concatenate([part[reach:0:-1], part]) for part in (short, acvf))
    return convolve(*mirrored)[2 * reach :]


def added(left: ProcessFamily, right: ProcessFamily) -> Combination:
    terms = [term for one in (left, right) for term in (one.members if isinstance(one, Sum) else (one,))]
    if terms.count(WhiteNoise()) > 1:
        raise InputError(
            "The model has white noise twice, and the two variances cannot be told apart. Keep one."
        )
    return _with_distinct_names(Sum(tuple(sorted(terms, key=lambda term: isinstance(term, WhiteNoise)))))


def with_known_errors(family: ProcessFamily) -> Combination:
    return _with_distinct_names(
        Sum((*(family.members if isinstance(family, Sum) else (family,)), KnownErrors()))
    )


def multiplied(left: ProcessFamily, right: ProcessFamily) -> Combination:
    if left.is_sum or right.is_sum:
        raise InputError(
            "A sum cannot be a factor. Multiply its terms, as in Fractional() * family + WhiteNoise()."
        )
    if left.has_d and right.has_d:
        raise InputError(
            "In a product two values of d add up, and cannot be told apart. Keep one Fractional."
        )
    first, factor = (right, left) if right.has_d else (left, right)
    if (common := set(first.names) & set(factor.names)) and not factor.name:
        raise InputError(
            f"Both factors have a parameter {min(common)!r}. Rename it, or give the second a name=."
        )
    return _with_distinct_names(Product((first, factor)))


def _with_distinct_names(family: Combination) -> Combination:
    if repeated := [name for name in family.names if family.names.count(name) > 1]:
        raise InputError(f"Two parameters would be called {repeated[0]!r}. Give each term its own name=.")
    return family
