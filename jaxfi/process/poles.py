"""The autocovariances of noise whose spectrum has several poles, with nothing truncated.

g(h) is the integral of z^(h-1) F(z) around the unit circle, where F is a product of factors
[(1 - w)(1 - 1/w)]^-δ in w = (z e^{-iα})^m. The first lags come from that circle, between its poles. For the others the
contour shrinks onto the cut from each pole to the origin, where nothing oscillates.
Towards a pole the terms of both rules form a geometric series, which is summed exactly, so they hold as δ nears 1/2.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfi.numerics.exponential_sums import SPACING, laplace_rule
from jaxfi.process.factors import Factors, cycles_of, harmonics_of, pole_strengths, seasons_of

_ARC_SPACING, _ARC_REACH = 0.2, 28


class _Poles(NamedTuple):
    """Those from 0 to π. The latter is always listed, since the arcs end there."""

    angles: Array
    strengths: Array
    counts: np.ndarray
    """2 if its mirror image is another pole."""
    phases: Array
    """(poles, factors): arg w at the pole, from -π to π."""
    owned: np.ndarray
    """Where that is zero, so that the factor is singular."""
    powers: np.ndarray
    exponents: Array


def _poles(d: Array, factors: Factors) -> _Poles:
    seasons, cycles = seasons_of(factors), cycles_of(factors)
    periods = 1, *(season.period for season in seasons)
    turns, strengths = harmonics_of(periods[1:])[0], pole_strengths(d, factors)
    if turns[-1] != 0.5:
        turns, strengths = [*turns, type(turns[0])(1, 2)], jnp.insert(strengths, len(turns), 0)
    # Adding a traced zero keeps the compiler from working out large tables of these itself.
    angles = (
        jnp.hstack([2 * np.pi * np.array(turns, d.dtype), *(cycle.frequency for cycle in cycles)]) + 0 * d
    )
    powers, fixed = np.array([*periods, *[1] * 2 * len(cycles)], d.dtype), len(turns)
    offsets = jnp.hstack([np.zeros(len(periods), d.dtype), angles[fixed:], -angles[fixed:]])
    phases = powers[None] * (angles[:, None] - offsets[None])
    owned = np.zeros(phases.shape, bool)
    owned[:fixed, : len(periods)] = [[turn * period % 1 == 0 for period in periods] for turn in turns]
    owned[fixed:, len(periods) : len(periods) + len(cycles)] = np.eye(len(cycles))
    phases = jnp.where(owned, 0, phases - 2 * np.pi * jnp.round(phases / (2 * np.pi)))
    exponents = jnp.stack([d, *(season.d for season in seasons), *(cycle.d for cycle in 2 * cycles)])
    counts = np.array([1, *[2] * (fixed - 2), 1, *[2] * len(cycles)], d.dtype)
    return _Poles(angles, strengths, counts, phases, owned, powers, exponents)


def pole_covariances(d: Array, factors: Factors, ar: Array, n: int) -> tuple[Array, Array]:
    """g(h) for unit shocks at n lags or more, and at the next len(ar) lags Σ ψ_k g(h + k), where ψ is 1 / φ."""
    poles = _poles(d, factors)
    first = int(poles.counts.sum()) + 2  # From here on the integrals along the cuts converge at the origin.
    far = max(n, first)
    nodes, kept, shares = (part.astype(d.dtype) for part in laplace_rule(far + len(ar)))
    masses = _along_cuts(poles, nodes, first)

    def at_lags(masses: Array, start: int, stop: int) -> Array:
        lags = jnp.arange(start, stop, dtype=d.dtype) + 0 * d
        decays, turned = jnp.exp(-kept[:, None] * (lags - first)[None]), poles.angles[:, None] * lags[None]
        real, imaginary = (_product(_product(part, shares), decays) for part in (masses.real, masses.imag))
        return jnp.sum(real * jnp.cos(turned) - imaginary * jnp.sin(turned), axis=0)

    covariances = jnp.concatenate([_along_arcs(poles, first), at_lags(masses, first, far)])
    if len(ar) == 0:
        return covariances, ar
    lags = np.arange(1, len(ar) + 1, dtype=d.dtype)
    turned, decays = poles.angles[:, None] * lags[None], np.exp(-np.outer(lags, nodes))
    real, imaginary = (_product(ar[None] * wave(turned), decays) for wave in (jnp.cos, jnp.sin))
    return covariances, at_lags(masses / lax.complex(1 - real, -imaginary), far, far + len(ar))


def _product(left: Array, right: Array | np.ndarray) -> Array:
    return jnp.matmul(left, right, precision="highest")


def _along_cuts(poles: _Poles, nodes: np.ndarray, lag: int) -> Array:
    """(poles, nodes): the terms of g(lag) at z = e^{iω - s}, without their factor e^{iω lag}."""
    depths = poles.powers[:, None] * nodes[None]
    radii, gaps = np.exp(-depths)[None], -np.expm1(-depths)[None]
    phases, exponents = poles.phases[..., None], poles.exponents[None, :, None]
    bend = 2 * radii * jnp.sin(phases / 2) ** 2
    real, imaginary = (gaps + bend) / gaps, -radii * jnp.sin(phases) / gaps
    log_sizes = 2 * np.log(gaps) + jnp.log(real**2 + imaginary**2) + depths[None]
    # A factor's own cut makes the jump across it, which is the sine below.
    turns = jnp.where(
        poles.owned[..., None],
        0,
        2 * jnp.arctan2(imaginary, real) + jnp.where(phases < 0, -np.pi, np.pi) - phases,
    )
    sizes = jnp.exp((np.log(SPACING * nodes) - lag * nodes)[None] - jnp.sum(exponents * log_sizes, axis=1))
    sizes *= (poles.counts * jnp.sin(np.pi * poles.strengths) / np.pi)[:, None] * _with_rest(
        poles.strengths, SPACING, len(nodes)
    )
    angles = -jnp.sum(exponents * turns, axis=1)
    return lax.complex(sizes * jnp.cos(angles), sizes * jnp.sin(angles))


def _along_arcs(poles: _Poles, count: int) -> Array:
    """The first lags, by the trapezoidal rule in the logit of the place between two poles."""
    dtype, order = poles.angles.dtype, jnp.argsort(poles.angles)
    ends, lengths = jnp.stack([order[:-1], order[1:]]), jnp.diff(poles.angles[order])[None, :, None]
    shares = (1 / (1 + np.exp(np.arange(_ARC_SPACING / 2, _ARC_REACH, _ARC_SPACING)))).astype(dtype)[
        None, None
    ]
    # Each node is measured from the nearer end, which keeps its distance exact.
    steps = np.array([1, -1], dtype)[:, None, None] * lengths * shares
    phases = poles.phases[ends][:, :, None] + steps[..., None] * poles.powers[None, None, None]
    log_spectrum = -2 * jnp.sum(
        poles.exponents[None, None, None] * jnp.log(2 * jnp.abs(jnp.sin(phases / 2))), axis=-1
    )
    weights = _ARC_SPACING / np.pi * lengths * shares * (1 - shares)
    terms = weights * jnp.exp(log_spectrum) * _with_rest(poles.strengths[ends], _ARC_SPACING, shares.size)
    angles = (poles.angles[ends][..., None] + steps).ravel()
    return jnp.sum(
        jnp.cos(np.arange(count, dtype=dtype)[:, None] * angles[None]) * terms.ravel()[None], axis=1
    )


def _with_rest(strengths: Array, spacing: float, count: int) -> Array:
    """Towards a pole the terms are a geometric series, so the last node can stand for all the rest."""
    last = (np.arange(count) == count - 1).reshape((1,) * strengths.ndim + (-1,))
    return jnp.where(last, -1 / jnp.expm1(-spacing * (1 - 2 * strengths[..., None])), 1)
