"""The joint posterior of the breaks and the process, by importance sampling for each number of breaks.

A chain would seldom cross between long memory with no break and short memory with several. Here each number has
proposals of its own, and the mean of its weights is its probability.
"""

from typing import NamedTuple

import numpy as np

from jaxfi.breaks.likelihood import BreakLikelihood, Draws
from jaxfi.breaks.places import PlaceProposal, proposal_near
from jaxfi.breaks.search import with_one_more
from jaxfi.estimation.prior_scale import PriorScale
from jaxfi.sampling.importance import Weighted, can_be_fitted, fitted_to, normalised, sample_adaptively
from jaxfi.sampling.mixture import Mixture, systematic

_STEP = 128
"""The draws in a round, for each free value of the process."""
_GROWN, _RESAMPLED = 6, 12
"""The components that a proposal of places gains from the sets with one break less, and from each of its own passes."""
_MOST_PASSES = 5
_NEGLIGIBLE = 1e-3
_FEWEST_EFFECTIVE, _LOWEST_EFFICIENCY = 20, 0.1


class Start(NamedTuple):
    """A likely set of breaks, and the modes of the process given it, as coordinates with the best first."""

    chosen: np.ndarray
    modes: np.ndarray


class CountSampler:
    """The posterior given one number of breaks. `found` holds its latest draws."""

    def __init__(
        self,
        likelihood: BreakLikelihood,
        scale: PriorScale,
        starts: list[Start],
        fewer: "CountSampler | None",
        rng: np.random.Generator,
    ) -> None:
        self._likelihood, self._scale, self._rng = likelihood, scale, rng
        sets, best = np.array([one.chosen for one in starts]), np.array([one.modes[0] for one in starts])
        self._places = self._proposal(likelihood.evaluate(best, sets, rng)[1])
        modes = scale.shares_at(np.vstack([one.modes for one in starts])[:, scale.free])
        if scale.free.any():
            self._values = scale.around(modes, likelihood.freedom).blended(scale.broad, 0.2)
        else:  # The sampler needs a dimension, so it is given one that nothing depends on.
            self._values = Mixture(np.ones(1), np.zeros((1, 1)), np.ones((1, 1, 1)))
        self._defence = self._values
        if fewer is not None:
            self._values = self._values.blended(fewer.fitted_values(), 0.4)
            if len((grown := with_one_more(likelihood, fewer.resampled(_GROWN), rng)).sets):
                self._places = self._places.joined(self._proposal(grown))
        self.found = self._sample(_FEWEST_EFFECTIVE, most=1)

    def improve(self, wanted: float) -> None:
        """Fit the proposals to the draws so far, and draw afresh for an effective size of `wanted`."""
        self._places = self._places.joined(self._proposal(self.resampled(_RESAMPLED)))
        self._values = self.fitted_values()
        most = min(wanted, 10 * self.found.ess) * self._values.centres.shape[1] / _LOWEST_EFFICIENCY
        self.found = self._sample(wanted, int(most))

    def resampled(self, count: int) -> Draws:
        return self.found.extras.take(systematic(self.found.weights, count, self._rng))

    def fitted_values(self) -> Mixture:
        """A proposal for the process's values."""
        points, weights = self.found[:2]
        return fitted_to(points, weights, self._rng) if can_be_fitted(points, weights) else self._values

    def _proposal(self, draws: Draws) -> PlaceProposal:
        likelihood, places = self._likelihood, self._likelihood.places
        logliks = np.empty((*draws.sets.shape, len(places)))
        if draws.sets.size:
            logliks = likelihood.scan(likelihood.processes(draws.vectors), draws.sets, draws.scales)
        return proposal_near(places, draws.sets, logliks)

    def _sample(self, wanted: float, most: int) -> Weighted:
        step = _STEP * self._values.centres.shape[1]
        return sample_adaptively(self._density, self._values, self._defence, self._rng, wanted, most, step)

    def _density(self, points: np.ndarray) -> tuple[np.ndarray, Draws]:
        """Each point draws a set of breaks, so that its density is right on average."""
        shares, log_prior = self._scale.shares_of_points(points[:, : self._scale.free.sum()])
        if not self._scale.free.any():
            log_prior = np.log(self._defence.density(points))
        sets, log_proposal = self._places.draw(self._rng, len(points))
        logliks, draws = self._likelihood.evaluate(self._scale.coordinates_at(shares), sets, self._rng)
        return logliks + log_prior + self._likelihood.places.log_prior(sets) - log_proposal, draws


def sample_counts(
    likelihood: BreakLikelihood,
    scale: PriorScale,
    starts: list[Start],
    wanted: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, list[Weighted]]:
    """The probability of each number of breaks, and its draws. Together they aim at an effective size of `wanted`."""
    samplers: list[CountSampler] = []
    for count in range(likelihood.slots + 1):
        own = [start for start in starts if len(start.chosen) == count]
        samplers.append(CountSampler(likelihood, scale, own, samplers[-1] if samplers else None, rng))
    for done in range(_MOST_PASSES + 1):
        probabilities = normalised(np.array([sampler.found.log_integral for sampler in samplers]))
        wanting = [
            (sampler, enough)
            for sampler, share in zip(samplers, probabilities, strict=True)
            if share > _NEGLIGIBLE
            and sampler.found.ess < 0.8 * (enough := max(share * wanted, _FEWEST_EFFECTIVE))
        ]
        if not wanting or done == _MOST_PASSES:
            break
        for sampler, enough in wanting:
            sampler.improve(enough)
    return probabilities, [sampler.found for sampler in samplers]
