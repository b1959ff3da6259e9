"""Whittle's likelihood, and Fox and Taqqu's form of it."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxfi.estimation.methods.base import GramFunction, Method
from jaxfi.estimation.sample import Sample
from jaxfi.likelihood.whittle import whittle_gram
from jaxfi.numerics.periodogram import Ordinates
from jaxfi.parts.families.base import Frequencies, ProcessFamily
from jaxfi.parts.structure import Structure
from jaxfi.process.solvers.base import Gram


class Whittle(Method):
    name, objective = "whittle", "Whittle log-likelihood"
    spectral, sees_constant = True, False

    def gram(self, structure: Structure, sample: Sample) -> GramFunction:
        return spectral_gram(
            structure, sample.data._replace(difference_acvf=sample.difference_acvf), self.spectral_logdet
        )


class FoxTaqqu(Whittle):
    name, objective = "fox-taqqu", "Whittle log-likelihood without its log-determinant"
    spectral_logdet = False

    def refusal_of_family(self, family: ProcessFamily) -> str:
        reason = "drops the integral of the log spectrum, which is constant only for a filter of one series of shocks"
        return "" if family.is_filter else f"{reason}. {family.describe({})} is not given as one"


def spectral_gram(structure: Structure, data: Ordinates, logdet: bool, blunt: bool = False) -> GramFunction:
    """The Whittle Gram matrix as a function of the parameter vector. `blunt` poles are no higher than n values show."""
    data = jax.tree.map(jnp.asarray, data)
    nobs = data.weights.sum() if blunt else None
    spectrum = structure.family.spectrum(Frequencies(data.freqs, data.log_gain, data.difference_acvf, nobs))

    def gram(vector: Array) -> Gram:
        found = whittle_gram(*spectrum(vector[structure.dynamics]), data)
        return found if logdet else Gram(found.products, jnp.zeros((), vector.dtype))

    return gram
