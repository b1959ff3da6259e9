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
from jaxfi.process.spectrum import harmonics, squared_gain


class Whittle(Method):
    name, objective = "whittle", "Whittle log-likelihood"
    spectral, sees_constant = True, False

    def gram(self, structure: Structure, sample: Sample) -> GramFunction:
        return spectral_gram(structure, sample.data, self.spectral_logdet)


class FoxTaqqu(Whittle):
    name, objective = "fox-taqqu", "Whittle log-likelihood without its log-determinant"
    spectral_logdet = False


def spectral_gram(structure: Structure, data: Ordinates, logdet: bool) -> GramFunction:
    """The Whittle Gram matrix as a function of the parameter vector."""
    data, factors = jax.tree.map(jnp.asarray, data), structure.short_memory
    waves = {
        name: harmonics(data.freqs, factors.delay_array(name)) for name in POLYNOMIALS if factors.lags(name)
    }

    def gram(vector: Array) -> Gram:
        gain = jnp.ones_like(data.freqs)
        for name, wave in waves.items():
            values = vector[structure.slices[name]]
            gain = gain * squared_gain(-values, wave) if "ma" in name else gain / squared_gain(values, wave)
        found = whittle_gram(vector[structure.d_index], gain if waves else None, data)
        return found if logdet else Gram(found.products, jnp.zeros((), vector.dtype))

    return gram
