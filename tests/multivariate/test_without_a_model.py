"""The joint local Whittle estimator against R's multiwave, and ranks and slopes against R's LongMemoryTS."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxfi

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def indices(data_dir):
    return np.log(pd.read_csv(data_dir / "more" / "eustockmarkets.csv"))


@pytest.fixture(scope="module")
def yields(data_dir):
    return jaxfi.read_panel(data_dir / "more" / "treasury_yields_1953_1999.csv")


def test_the_joint_estimates(indices):
    sizes = 100 * indices.diff().abs().iloc[1:]
    found = jaxfi.local_whittle(sizes, m=133, joint=True)
    assert_allclose(found.d, [0.226819, 0.184921, 0.184950, 0.219891], atol=5e-6)
    assert "Wald test of equal d: chi2(3)" in repr(found)


def test_the_joint_standard_errors_and_the_test_hold_in_simulation():
    rng, mixing = np.random.default_rng(0), np.linalg.cholesky([[1, 0.8], [0.8, 1]])
    kernel = np.asarray(jaxfi.psi_weights(jaxfi.Params(d=0.2), 2000), float)
    paths = np.fft.irfft(
        np.fft.rfft(mixing @ rng.normal(size=(300, 2, 2000)), 4000) * np.fft.rfft(kernel, 4000)
    )
    found = [jaxfi.local_whittle(x[:, 1000:2000], joint=True) for x in paths]
    assert np.mean([one.se for one in found]) == pytest.approx(np.std([one.d for one in found]), rel=0.1)
    assert 0.02 < np.mean([one.equality_test().pvalue < 0.05 for one in found]) < 0.09
    assert np.mean([one.correlation.iloc[0, 1] for one in found]) == pytest.approx(0.8, abs=0.01)


def test_the_ranks(indices, yields):
    found = jaxfi.cointegration_rank(yields, mean="sample")
    assert_allclose(found.eigenvalues, [3.833297, 0.158139, 0.007562, 0.001001], atol=2e-6)
    assert_allclose(found.d, [0.85713, 0.93176, 0.96724, 1.03477], atol=3e-5)
    assert found.rank == jaxfi.cointegration_rank(yields).rank == 3
    ranks = [
        jaxfi.cointegration_rank(indices, threshold_exponent=c, mean="sample").rank
        for c in (0.45, 0.35, 0.3, 0.25)
    ]
    assert ranks == [1, 2, 2, 3]
    found = jaxfi.cointegration_rank(indices)
    assert_allclose(found.eigenvalues, [3.004730, 0.408174, 0.339968, 0.247128], atol=2e-6)
    assert found.rank == 1
    assert any("depends on the threshold" in note for note in found.notes)


def test_the_slopes(indices, yields):
    assert jaxfi.narrow_band_regression(yields["tcm10y"], yields["tcm1y"]).params["tcm1y"] == pytest.approx(
        0.897353, abs=1e-6
    )
    with pytest.warns(jaxfi.JaxfiWarning, match="may be spurious"):
        assert jaxfi.narrow_band_regression(indices["FTSE"], indices[["DAX"]]).params["DAX"] == pytest.approx(
            0.683242, abs=1e-6
        )


@pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
def test_a_regression_of_one_yield_on_another_says_what_it_answers(yields):
    def is_noted(exog, **options):
        return any(
            "narrow_band_regression" in note
            for note in jaxfi.ARFIMA(yields["tcm10y"], exog=exog, **options).fit().notes
        )

    assert is_noted(yields[["tcm1y"]])
    assert not is_noted(yields[["tcm1y"]], diff=1)
    assert not is_noted(jaxfi.steps(yields["tcm10y"], "1980"))
