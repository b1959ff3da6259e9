"""Whittle's likelihood, and Fox and Taqqu's form of it."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxfi.estimation.methods.base import GramFunction, Method
from jaxfi.estimation.sample import Sample
from jaxfi.likelihood.exact import Gram
from jaxfi.likelihood.whittle import Ordinates, whittle_gram
from jaxfi.parts.short_memory import POLYNOMIALS
from jaxfi.parts.structure import Structure
from jaxfi.process.factors import Seasonal
from jaxfi.process.params import Params
from jaxfi.process.spectrum import harmonics, noise_spectrum, squared_gain


class Whittle(Method):
    name, objective = "whittle", "Whittle log-likelihood"
    spectral, sees_constant, allows_other_memory = True, False, True

    def gram(self, structure: Structure, sample: Sample) -> GramFunction:
        return spectral_gram(
            structure, sample.data._replace(noise_shape=sample.noise_shape), self.spectral_logdet
        )


class FoxTaqqu(Whittle):
    name, objective = "fox-taqqu", "Whittle log-likelihood without its log-determinant"
    spectral_logdet = allows_other_memory = False


def spectral_gram(structure: Structure, data: Ordinates, logdet: bool, blunt: bool = False) -> GramFunction:
    """The Whittle Gram matrix as a function of the parameter vector. `blunt` poles are no higher than n values show."""
    data, factors = jax.tree.map(jnp.asarray, data), structure.short_memory
    waves = {
        name: harmonics(data.freqs, factors.delay_array(name)) for name in POLYNOMIALS if factors.lags(name)
    }

    def gram(vector: Array) -> Gram:
        gain = jnp.ones_like(data.freqs)
        for name, wave in waves.items():
            values = vector[structure.slices[name]]
            gain = gain * squared_gain(-values, wave) if "ma" in name else gain / squared_gain(values, wave)
        if structure.other_memory:
            gain = _with_other_memory(structure.params(vector, data.noise_shape), data, gain, blunt)
        found = whittle_gram(
            vector[structure.d_index], gain if waves or structure.other_memory else None, data
        )
        return found if logdet else Gram(found.products, jnp.zeros((), vector.dtype))

    return gram


def _with_other_memory(params: Params, data: Ordinates, gain: Array, blunt: bool) -> Array:
    """The spectrum over that of fractional noise, from its ARMA part. The noise is a multiple of sigma2."""

    def squared_distance(angles: Array, power: int) -> Array:
        """|1 - e^{i power angle}|². Blunted, a pole is as far as frequency zero is from the mean: √12 / n."""
        squares, least = 4 * jnp.sin(power * angles / 2) ** 2, 12 * (power / data.weights.sum()) ** 2
        return squares + least * jnp.exp(-squares / least) if blunt else squares

    for factor in params.memory:
        if isinstance(factor, Seasonal):
            own = squared_distance(data.freqs, factor.period)
        else:
            own = squared_distance(data.freqs - factor.frequency, 1) * squared_distance(
                data.freqs + factor.frequency, 1
            )
        gain = gain * own**-factor.d
    return gain + noise_spectrum(params.noise, data.freqs) * jnp.exp(params.d * data.log_gain)
