import numpy as np
import pandas as pd
import pyelw
import pytest
from scipy import optimize, stats

import jaxfi
from tests.memory.oracles import fractional_noise, periodogram

pytestmark = pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")


def test_nile_matches_baum_hurn_and_lindsay(real_series):
    nile = real_series("nile_min")
    assert jaxfi.local_whittle(nile, m=68).d == pytest.approx(0.409044, abs=5e-7)
    # The minimum is at 0.4074585, by pyelw too, so the published last digit is rounded up.
    assert jaxfi.exact_local_whittle(nile, m=68).d == pytest.approx(0.407459, abs=1e-6)


@pytest.mark.slow
@pytest.mark.optimised
def test_pyelw_agrees_on_every_real_series(data_dir):
    files = sorted(data_dir.glob("*.csv"))
    assert files
    for file in files:
        for name, column in pd.read_csv(file, index_col=0).items():
            y, where = column.to_numpy(float), f"{file.name}, {name}"
            assert jaxfi.local_whittle(y).d == pytest.approx(pyelw.LW().fit(y).d_hat_, abs=1e-6), where
            demeaned = pyelw.ELW(mean_est="mean").fit(y).d_hat_
            assert jaxfi.exact_local_whittle(y, mean="sample").d == pytest.approx(demeaned, abs=1e-6), where
            ours, peer = jaxfi.exact_local_whittle(y), pyelw.TwoStepELW().fit(y)
            if abs(peer.d_hat_ - peer.d_step1_) < 2.575 * peer.se_step1_:
                assert ours.d == pytest.approx(peer.d_hat_, abs=1e-6), where
            else:
                # pyelw stopped at the edge of its search window, so compare on its own objective.
                lowest = min(peer.objective(d, y - y.mean(), ours.m) for d in np.arange(-1, 2.2, 0.01))
                assert peer.objective(ours.d, y - y.mean(), ours.m) <= lowest < peer.objective_, where


@pytest.mark.parametrize(
    ("options", "peer"),
    [
        ({"detrend": 1}, pyelw.TwoStepELW(trend_order=1)),
        pytest.param({"mean": "first"}, pyelw.ELW(mean_est="init"), marks=pytest.mark.slow),
        ({"mean": "zero"}, pyelw.ELW()),
    ],
)
def test_exact_local_whittle_options_match_pyelw(options, peer):
    x = np.vstack([fractional_noise(d, 300, 1) for d in (0.2, 0.62, 1.3)]) + 0.01 * np.arange(300)
    expected = [peer.fit(row).d_hat_ for row in x]
    np.testing.assert_allclose(jaxfi.exact_local_whittle(x, **options).d, expected, atol=1e-6)


def test_shea_maximises_the_gumbel_likelihood():
    x = fractional_noise(0.3, 300, 1)[0]
    freqs, power = (values[1:] for values in periodogram(x, 40))

    def cost(theta):
        errors = np.log(power) - theta[0] + theta[1] * np.log(4 * np.sin(freqs / 2) ** 2)
        return -stats.gumbel_l.logpdf(errors).sum()

    best = optimize.minimize(cost, [0, 0], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-13})
    assert jaxfi.shea(x, m=40, trim=1).d == pytest.approx(best.x[1], abs=1e-6)
