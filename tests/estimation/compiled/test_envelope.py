"""Small models share their programs, and that changes no result."""

import numpy as np
import pytest
from cachetools import LRUCache

import jaxfi
from benchmarks.eleven_steps import by_jaxfi, take_steps
from jaxfi.estimation.compiled.kernels import CompiledKernels
from jaxfi.runtime import programs
from tests.dense import simulated

pytestmark = pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
Y = simulated(jaxfi.Params(0.2, [-0.5], [0.2]), 663)


def test_the_eleven_steps_need_seven_programs(monkeypatch):
    """The search; and for plain and for seasonal models, the likelihood, the residuals and the forecasts."""
    monkeypatch.setattr(programs, "_programs", LRUCache(100))
    take_steps(by_jaxfi, Y, Y[:480])
    assert len(programs._programs) == 7

    others = np.random.default_rng(0).normal(size=(1000, 2))
    jaxfi.ARFIMA(np.r_[Y, Y][:1000].cumsum(), q=2, exog=others).fit().forecast(60, exog=others[:60])
    jaxfi.ARFIMA(Y[:50], p=2, trend="n").fit().summary()
    jaxfi.ARFIMA(Y, q=1, seasonal=(1, 0, 0, 24)).fit().forecast(1)
    assert len(programs._programs) == 7


@pytest.mark.parametrize(
    "options",
    [
        {"p": 1, "trend": "ct"},
        *(
            pytest.param(options, marks=pytest.mark.slow)
            for options in (
                {"p": [1, 5], "q": [3]},
                {"q": 1, "seasonal": (1, 1, 0, 4)},
                {"p": 3, "method": "reml"},
                {"q": 1, "method": "whittle", "trend": "ct"},
                {"p": 1, "dist": "t", "method": "css"},
            )
        ),
    ],
    ids=str,
)
def test_a_shared_program_gives_what_one_made_to_measure_does(options):
    shared, own = (jaxfi.fit_many([Y[:300], Y[300:]], chunk_size=size, **options) for size in (1, 2))
    np.testing.assert_allclose(shared.llf, own.llf, atol=1e-8, rtol=0)
    np.testing.assert_allclose(shared.params, own.params, atol=1e-5, rtol=1e-4)
    np.testing.assert_allclose(shared.bse, own.bse, rtol=1e-4)


def test_whittles_likelihood_spares_most_exact_evaluations(monkeypatch):
    counts, evaluate = [], CompiledKernels.evaluate

    def counted(kernels, points, wanted):
        counts.append(wanted.sum())
        return evaluate(kernels, points, wanted)

    monkeypatch.setattr(CompiledKernels, "evaluate", counted)
    many = jaxfi.fit_many(simulated(jaxfi.Params(0.3, [0.5], [0.3]), 500, 20), p=1, q=1, diff=0)
    assert many.converged.all()
    assert sum(counts) / 20 < 14  # For every mode and the standard errors. BFGS alone takes 7 for each mode.
