import numpy as np
import pytest

import jaxfi
from tests.dense import simulated

pytestmark = pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")


def assert_nested(table):
    sizes = table[["p", "q", "fractional"]].to_numpy(int)
    contains = (sizes[:, None] >= sizes).all(axis=-1)
    gains = table["llf"].to_numpy()[:, None] - table["llf"].to_numpy()
    assert gains[contains].min() > -1e-6


@pytest.mark.parametrize(
    ("truth", "p", "fractional", "diff"),
    [
        (jaxfi.Params(0.3), 0, True, 0),
        (jaxfi.Params(0.0, [0.8]), 1, False, 0),
        (jaxfi.Params(1.0), 0, False, 1),
    ],
)
def test_the_true_model_is_chosen(truth, p, fractional, diff):
    y = simulated(truth, 4000)  # Shorter series often favour a neighbouring model.
    choice = jaxfi.select_order(y, 1, 1)
    assert choice.table.loc[0, ["p", "q", "fractional"]].tolist() == [p, 0, fractional]
    assert (choice.best.diff, len(choice.table)) == (diff, 8)
    assert choice.table["bic"].is_monotonic_increasing
    assert_nested(choice.table)
    alone = jaxfi.ARFIMA(y, p=p, diff=diff, fixed=None if fractional else {"d": diff}).fit()
    np.testing.assert_allclose(choice.best.params, alone.params, atol=1e-5)
    np.testing.assert_allclose(choice.best.bse, alone.bse, rtol=1e-4)
    assert choice.best.bic == pytest.approx(alone.bic)
    assert choice.table.loc[0, "bic"] == pytest.approx(alone.bic)


@pytest.mark.slow
def test_larger_models_never_have_lower_likelihoods_and_share_one_compilation():
    from jaxfi.runtime import programs

    before = set(programs._programs)
    for seed in range(6):
        y = simulated(jaxfi.Params(0.2, [0.5]), 100, seed=seed)
        assert_nested(jaxfi.select_order(y, 2, 2, "aic", search="single").table)
    assert len(set(programs._programs) - before) <= 2  # The search and the likelihood.


@pytest.mark.parametrize(
    ("options", "cause"), [({"ic": "fpe"}, "ic"), ({"p": 1}, "max_p"), ({"max_q": 99}, "at most")]
)
def test_bad_searches(options, cause):
    with pytest.raises(jaxfi.InputError, match=cause):
        jaxfi.select_order(np.arange(100.0), **options)
