"""Fits with seasonal memory, cycles and noise."""

import dataclasses
import json

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxfi
from jaxfi import ARFIMA, Cycle, InputError, JaxfiWarning, Params, Seasonal
from jaxfi.cli.main import main
from jaxfi.fitting.specification import specify
from jaxfi.report.flags import noise_is_unidentified
from tests.pole_quadrature import dense_covariance

slow = pytest.mark.slow


def drawn(params, n, shape=(), seed=0):
    with jax.enable_x64(True):
        return np.array(jaxfi.simulate(jax.random.key(seed), params, n, shape))


@slow
@pytest.mark.parametrize(
    ("name", "wanted", "llf"),
    [
        ("cpi_food_nsa_1947_1978", [0.18743, 0.14451, 98.577], -1423.6819),
        ("ppi_all_nsa_1947_1978", [0.24528, 0.07047, 69.622], -1356.5686),
        ("nhemi_temp", [0.35303, 0.10748, 0.054444], 57.4186),
    ],
)
def test_exact_seasonal_fits(real_series, name, wanted, llf):
    y = real_series(name).to_numpy()
    result = ARFIMA(
        y if name == "nhemi_temp" else 1200 * np.diff(np.log(y)), memory=[Seasonal(12)], trend="mean"
    ).fit()
    assert_allclose(result.params[["d", "d.S12", "sigma2"]], wanted, rtol=2e-4)
    assert result.llf == pytest.approx(llf, abs=1e-4)


@slow
@pytest.mark.parametrize(
    ("first", "wanted", "llf"),
    [
        (1748, [0.847518, 0.38278, 0.53118, 225.92], -728.6568),
        (1749, [0.847871, 0.38058, 0.53306, 224.91], -728.2380),
    ],
)
def test_the_sunspot_cycle(real_series, first, wanted, llf):
    y = real_series("more/sunspots_yearly").loc[first : first + 175]
    result = ARFIMA(y, 1, memory=[Cycle()], trend="mean", fixed={"d": 0}).fit()
    u = np.cos(2 * np.pi / result.params["period.C1"])
    assert_allclose([u, *result.params[["d.C1", "ar.L1", "sigma2"]]], wanted, rtol=1e-4)
    assert result.llf == pytest.approx(llf, abs=1e-4)
    (marks,) = result.plot_fit().axes[1].collections
    assert marks.get_segments()[0][0, 0] == pytest.approx(np.arccos(u))


@slow
@pytest.mark.parametrize("options", [{}, {"diff": 0}])
def test_nottinghams_fixed_season_gets_a_warning_whose_remedy_works(real_series, options, recwarn):
    y = real_series("more/nottem").to_numpy()
    ARFIMA(y, memory=[Seasonal(12)], **options).fit()
    assert any("presses on 0.5" in str(warning.message) for warning in recwarn)
    recwarn.clear()
    assert (
        abs(
            ARFIMA(y, memory=[Seasonal(12)], exog=jaxfi.seasonal_dummies(y, 12), **options)
            .fit()
            .params["d.S12"]
        )
        < 0.2
    )
    assert not recwarn


@pytest.fixture(scope="module")
def noisy():
    """A regression with gaps, whose errors have a season and noise."""
    x = np.random.default_rng(0).normal(size=123)
    y = 3 + 2 * x[:120] + drawn(Params(0.15, memory=[Seasonal(4, 0.25)], noise=1.0), 120, seed=4)
    y[[10, 50, 51]] = np.nan
    return y, x, ARFIMA(y, exog=x[:120], memory=[Seasonal(4)], noise=True, diff=0).fit()


def dense_loglik(y, x, const, slope, d, seasonal, noise, sigma2):
    seen = ~np.isnan(y)
    sigma = dense_covariance(
        Params(d, sigma2=sigma2, memory=[Seasonal(4, seasonal)]), len(y)
    ) + noise * np.eye(len(y))
    return stats.multivariate_normal((const + slope * x)[seen], sigma[np.ix_(seen, seen)]).logpdf(y[seen])


def test_likelihood_forecasts_and_signal_match_dense_algebra(noisy):
    y, x, result = noisy
    assert list(result.params.index) == ["const", "x1", "d", "d.S4", "sigma2.noise", "sigma2"]
    assert result.llf == pytest.approx(dense_loglik(y, x[:120], *result.params), abs=1e-8)
    mean, noise = result.params["const"] + result.params["x1"] * x, result.params["sigma2.noise"]
    assert noise > 0.1
    signal, seen = dense_covariance(result.process, 123), np.flatnonzero(~np.isnan(y))
    weights = np.linalg.solve(signal[np.ix_(seen, seen)] + noise * np.eye(len(seen)), signal[seen])
    best, variances = mean + (y[seen] - mean[seen]) @ weights, np.diag(signal - signal[:, seen] @ weights)
    smoothed, forecast = result.signal(), result.get_forecast(3, x[120:])
    assert_allclose([smoothed["mean"], smoothed["mean_se"] ** 2], [best[:120], variances[:120]], rtol=1e-8)
    assert_allclose(
        [forecast.predicted_mean, forecast.var_pred_mean], [best[120:], variances[120:] + noise], rtol=1e-8
    )


def test_it_is_saved(noisy, tmp_path):
    _, x, result = noisy
    result.save(tmp_path / "fit.jaxfi")
    assert jaxfi.load(tmp_path / "fit.jaxfi").forecast(3, x[120:]).equals(result.forecast(3, x[120:]))


@slow
def test_standard_errors_invert_the_dense_hessian_whatever_is_held(noisy):
    y, x, result = noisy
    steps, at = np.diag(1e-3 * result.bse), result.params.to_numpy()
    hessian = [
        [
            sum(a * b * dense_loglik(y, x[:120], *(at + a * u + b * v)) for a in (1, -1) for b in (1, -1))
            for v in steps
        ]
        for u in steps
    ] / (4 * np.outer(np.diag(steps), np.diag(steps)))
    for held in ([], ["sigma2.noise"], ["sigma2"], ["sigma2", "sigma2.noise"]):
        model = {"memory": [Seasonal(4)], "noise": True, "diff": 0, "fixed": result.params[held]}
        again, free = ARFIMA(y, exog=x[:120], **model).fit(), ~result.params.index.isin(held)
        assert again.llf == pytest.approx(result.llf, abs=1e-7)
        assert_allclose(
            again.bse[free], np.sqrt(np.diag(np.linalg.inv(-hessian[np.ix_(free, free)]))), rtol=2e-3
        )
        assert again.bse[~free].isna().all()


@slow
def test_a_random_walk_in_noise_is_statsmodels_local_level():
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    y = jaxfi.datasets.load("nile_flow").astype(float)
    y.iloc[[20, 21, 22, 60, 70, 98]] = np.nan
    result = ARFIMA(y, noise=True, trend="n", fixed={"d": 1}).fit()
    model = UnobservedComponents(y.to_numpy(), "llevel", use_exact_diffuse=True)
    assert_allclose(
        result.params[["sigma2.noise", "sigma2"]],
        model.fit(method="nm", maxiter=999, disp=False).params,
        1e-3,
    )
    peer = model.smooth(result.params[["sigma2.noise", "sigma2"]].to_numpy())
    assert_allclose(result.signal()["mean"], peer.smoothed_state[0], rtol=1e-8)
    assert_allclose(result.signal()["mean_se"] ** 2, peer.smoothed_state_cov[0, 0], rtol=1e-8)
    assert_allclose(result.get_forecast(3).var_pred_mean, peer.get_forecast(3).var_pred_mean, rtol=1e-8)
    assert_allclose(result.plot_signal().axes[0].lines[1].get_ydata(), peer.smoothed_state[0])


@slow
@pytest.mark.usefixtures("x64")
def test_whittles_fit_maximises_the_pure_likelihood():
    y = drawn(Params(0.2, memory=[Seasonal(4, 0.2), Cycle(10.0, 0.3)], noise=1.0), 2000)
    result = ARFIMA(y, memory=[Seasonal(4), Cycle(10)], noise=True, diff=0).fit("whittle")

    def loss(v):
        return -float(
            jaxfi.whittle_loglik(
                Params(v[0], sigma2=v[4], memory=[Seasonal(4, v[1]), Cycle(10.0, v[2])], noise=v[3]), y
            )
        )

    ours = result.params.drop(["const", "period.C1"]).to_numpy()
    assert result.llf == pytest.approx(-loss(ours), abs=1e-7)
    assert optimize.minimize(loss, ours, method="Nelder-Mead").fun > -result.llf - 1e-6


@slow
@pytest.mark.optimised
def test_the_search_finds_the_highest_period():
    panel, held = drawn(Params(memory=[Cycle(9.0, 0.15)]), 200, (12,)), {"d": 0}
    found = jaxfi.fit_many(panel, memory=[Cycle()], fixed=held, progress=False).llf
    with jax.enable_x64(True):

        @jax.jit
        def highest(period, d):
            params = Params(memory=[Cycle(period, d)])
            errors, variances = jaxfi.innovations(params, panel - panel.mean(axis=1, keepdims=True))
            return (
                -100 * (jax.numpy.log(2 * np.pi * (errors**2 / variances).mean(axis=1)) + 1)
                - jax.numpy.log(variances).sum() / 2
            )

        on_grid = np.max([highest(800 / j, d) for j in range(8, 396) for d in (0.1, 0.15, 0.2, 0.25)], axis=0)
    assert (found > on_grid - 1e-6).all(), found - on_grid


@slow
def test_two_cycles_are_found():
    y = drawn(Params(memory=[Cycle(20.0, 0.35), Cycle(3.3, 0.3)]), 500)
    result = ARFIMA(y, memory=[Cycle(), Cycle()], fixed={"d": 0}).fit()
    assert_allclose(result.params[["period.C1", "period.C2"]], [20, 3.3], rtol=0.04)
    assert (abs(result.params[["d.C1", "d.C2"]] - [0.35, 0.3]) < 3 * result.bse[["d.C1", "d.C2"]]).all()


@slow
@pytest.mark.optimised
def test_intervals_cover_at_a_thousand_values():
    truths = {"season": Params(0.1, memory=[Seasonal(12, 0.25)]), "cycle": Params(memory=[Cycle(11.0, 0.3)])}
    table = jaxfi.monte_carlo(0, truths, 1000, {"ml": {"diff": 0}}, replications=200).table.set_index(
        "parameter"
    )
    assert table.loc[["d.S12", "d.C1"], "coverage"].between(0.9, 0.98).all()
    assert table["failures"].max() == 0


@slow
def test_other_features_take_them(tmp_path, capsys):
    path = str(tmp_path / "y.csv")
    assert main(f"simulate -n 240 --seed 1 -d 0.1 --memory seasonal:12,0.25 -o {path}".split()) == 0
    y = pd.Series(drawn(Params(0.1, memory=[Seasonal(12, 0.25)]), 240, (1,), seed=1)[0])
    assert_allclose(jaxfi.read_series(path), y)
    model = {"memory": [Seasonal(12)], "diff": 0}
    result = ARFIMA(y, **model).fit(cov_type="robust")
    capsys.readouterr()
    assert main(f"fit {path} --memory seasonal:12 --diff 0 --json".split()) == 0
    assert json.loads(capsys.readouterr().out)["llf"] == pytest.approx(result.llf)
    assert jaxfi.select_order(y, 1, 0, fractional=True, **model).best.llf == pytest.approx(result.llf)
    assert ARFIMA(y, **model).fit().lr_test(ARFIMA(y, diff=0).fit()).pvalue < 1e-3
    contest = jaxfi.backtest(y, {"season": model, "plain": {"diff": 0}}, initial=180)
    assert contest.table["rmse"].is_monotonic_increasing
    assert abs(result.bootstrap(40, key=0).draws["d.S12"].std() / result.bse["d.S12"] - 1) < 0.4
    paths = result.simulate(13, 4000, key=0)
    assert_allclose(paths.std(axis=1), result.get_forecast(13).se_mean, rtol=0.05)
    with jax.enable_x64(True):
        assert_allclose(result.impulse_responses(13), jaxfi.psi_weights(result.process, 14))
    assert "with memory at season 12" in str(result.summary())


@pytest.mark.parametrize(
    ("model", "method", "words"),
    [
        ({"memory": [Seasonal(12), Cycle(4)]}, "exact", "lies on a pole"),
        ({"memory": [Cycle(5), Cycle(5)]}, "exact", "lies on a pole"),
        ({"memory": [Seasonal(4), Seasonal(4)]}, "exact", "a season twice"),
        ({"memory": [Cycle()], "fixed": {"period.C1": 1.5}}, "exact", "must be above 2"),
        ({"memory": [Cycle(5)], "fixed": {"period.C1": 6}}, "exact", "different values"),
        ({"memory": [Seasonal(4, 0.3), Seasonal(12, 0.3)]}, "exact", r"d.S4 \+ d.S12 must lie"),
        ({"memory": [Seasonal(4, 0.3)], "fixed": {"d": 0.3}, "diff": 0}, "exact", r"d \+ d.S4 must lie"),
        ({"memory": [Seasonal(60)]}, "exact", "too short"),
        ({"noise": 2.0}, "exact", "sigma2.noise"),
        ({"noise": True, "dist": "t"}, "exact", "normal errors of constant variance"),
        ({"noise": True}, "css", "only a known filter.*Use method='exact' or 'whittle'"),
    ],
)
def test_refusals(model, method, words):
    with pytest.raises(InputError, match=words):
        ARFIMA(np.random.default_rng(0).normal(size=100), **model).fit(method)


@slow
def test_a_period_beyond_the_series_gets_a_warning():
    y = 3 * np.sin(2 * np.pi * np.arange(200) / 160) + drawn(Params(), 200)
    with pytest.warns(JaxfiWarning) as caught:
        ARFIMA(y, memory=[Cycle()], fixed={"d": 0}).fit()
    assert any("over half the series" in str(warning.message) for warning in caught)


@slow
def test_whittle_fits_with_other_poles_are_not_compared():
    y = drawn(Params(0.2), 240)
    season, plain = (ARFIMA(y, memory=memory, diff=0).fit("whittle") for memory in ([Seasonal(12)], []))
    with pytest.raises(InputError, match="frequencies on given poles"):
        season.lr_test(plain)


@slow
def test_only_the_sum_of_d_and_a_seasons_is_limited():
    y, truth = drawn(Params(0.7, memory=[Seasonal(12, -0.45)]), 500), {"d": 0.7, "d.S12": -0.45}
    result = ARFIMA(y, memory=[Seasonal(12)]).fit()
    assert result.diff == 0
    assert_allclose(result.profile_interval(), result.conf_int().loc["d"], atol=0.01)
    assert_allclose(result.params[list(truth)], list(truth.values()), atol=0.1)
    assert ARFIMA(y, memory=[Seasonal(12)], fixed=truth).fit().llf == pytest.approx(result.llf, abs=4)
    assert ARFIMA(y, memory=[Seasonal(12)]).fit(start=truth).llf == pytest.approx(result.llf)


@slow
def test_a_walk_in_noise_has_the_volatility_of_its_moving_average_and_no_signal_without_a_regressor():
    steps, noise, x = np.random.default_rng(0).normal(size=(3, 240))
    y = steps.cumsum() + 2 * noise
    noisy, plain = (ARFIMA(y, fixed={"d": 1}, **model).fit() for model in ({"noise": True}, {"q": 1}))
    assert_allclose(noisy.conditional_volatility[50:], plain.conditional_volatility[50:], rtol=1e-4)
    assert_allclose(*(fit.get_forecast(3).conditional_variance for fit in (noisy, plain)), rtol=1e-4)
    y[50] = x[50] = np.nan
    signal = ARFIMA(y, exog=x, noise=True, fixed={"d": 1}).fit().signal()["mean"]
    assert signal.index[signal.isna()].tolist() == [50]


def test_params_with_no_other_memory_are_what_they_were():
    params = Params(0.3, [0.5])
    assert list(dataclasses.asdict(params)) == ["d", "ar", "ma", "sigma2"]
    noisy = dataclasses.replace(dataclasses.replace(params, noise=0.5), d=0.2)
    assert repr(Params(**dataclasses.asdict(noisy))) == repr(Params(0.2, [0.5], noise=0.5))
    assert jax.tree.map(lambda axis, leaf: leaf, Params(0, 0, 0, 0), params).memory == ()
    with pytest.raises(InputError, match="is a variance"):
        Params(noise=True)


def test_the_factors_can_be_mapped_over():
    periods, axes = np.array([5.0, 9.0]), Params(None, None, None, None, memory=0)
    batch = Params(0.1, memory=[Cycle(periods, np.full(2, 0.2))])
    mapped = jax.vmap(lambda params: params.d + params.memory[0].period, [axes])(batch)
    assert_allclose(mapped, periods + 0.1, rtol=1e-6)


@pytest.mark.parametrize(
    ("model", "doubted"),
    [
        ({"fixed": {"d": 0}}, True),
        ({"fixed": {"d": 0}, "p": 1, "q": 1}, True),
        ({"fixed": {"d": 1}, "q": 1}, True),
        ({"fixed": {"d": 0}, "p": 1}, False),
        ({"fixed": {"d": 1}}, False),
        ({"fixed": {"d": 0, "sigma2.noise": 1}}, False),
        ({"fixed": {"d": 0.3}, "q": 1}, False),
        ({"q": 1}, False),
    ],
)
def test_which_noise_cannot_be_told_from_the_signal(model, doubted):
    assert noise_is_unidentified(specify(noise=True, **model)) == doubted


@slow
def test_such_noise_gets_a_warning():
    y = drawn(Params(), 240)
    with pytest.warns(JaxfiWarning) as caught:
        noisy = ARFIMA(y, noise=True, fixed={"d": 0}).fit()
    assert any("noise cannot be told" in str(warning.message) for warning in caught)
    assert noisy.llf == pytest.approx(stats.norm.logpdf(y, y.mean(), y.std()).sum())


@slow
def test_only_an_estimated_period_has_a_doubtful_interval():
    y = drawn(Params(memory=[Cycle(11.0, 0.3)]), 200)
    sought, given = (ARFIMA(y, memory=[cycle], fixed={"d": 0}).fit() for cycle in (Cycle(), Cycle(11)))
    assert "an estimated period is too narrow" in " ".join(sought.notes)
    assert "period" not in " ".join(given.notes)
