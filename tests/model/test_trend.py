import pickle

import numpy as np
import pandas as pd
import pytest

import jaxfi
from jaxfi import Fractional, InputError, Tempered, Trend, WhiteNoise
from jaxfi.model.result import record_of
from jaxfi.report.trend_plots import residual_spectrum
from tests.dense import drawn, fractional_acvf, regression
from tests.stations import ABSENT, MONTHS, OFFSET, covariance, design, gls, predicted, station

pytestmark = pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
HELD = {"d": 0.3, "sigma2.noise": 0.25, "sigma2": 1.0}


@pytest.fixture(scope="module")
def result():
    """The months that are missing have no rows."""
    return Trend(station().dropna(), Fractional(), breaks=OFFSET).fit("reml")


def test_the_estimates_are_those_of_dense_algebra(result):
    beta, cov, _ = gls(covariance(result.params), station(), design())
    names = [
        "const",
        "rate",
        "annual.cos",
        "annual.sin",
        "semiannual.cos",
        "semiannual.sin",
        f"offset[{OFFSET}]",
    ]
    assert list(result.params.index) == [*names, "d", "sigma2"]
    np.testing.assert_allclose(result.params[names], beta, atol=1e-5)
    given_the_noise = np.linalg.inv(np.linalg.inv(result.cov_params())[:7, :7])
    np.testing.assert_allclose(np.diag(given_the_noise), np.diag(cov), rtol=1e-4)
    dense = regression(
        fractional_acvf(result.params["d"], 120), station().to_numpy(), design(), restricted=True
    )
    assert result.llf == pytest.approx(dense.loglik, abs=1e-5)
    offset = result.offsets.iloc[0]
    assert (offset["date"], offset["source"]) == (pd.Timestamp(OFFSET), "given")
    assert offset["size"] == pytest.approx(beta[-1], abs=1e-5)


def test_forecasts_and_gaps_need_no_regressors(result):
    y = np.r_[station(), np.full(14, np.nan)]
    means, _ = predicted(covariance(result.params, 134), y, design(134) @ result.params[:7].to_numpy())
    np.testing.assert_allclose(result.impute()["mean"], means[:3], atol=1e-5)
    np.testing.assert_allclose(result.forecast(14), means[3:], atol=1e-5)
    assert result.impute().index.equals(MONTHS[ABSENT])
    assert result.forecast(index=["2011-02-01"]).item() == pytest.approx(means[-1], abs=1e-5)
    assert result.simulate(14, 400, key=0).iloc[-1].mean() == pytest.approx(means[-1], abs=0.3)


def test_new_rows_go_on_with_the_same_terms(result):
    longer = result.append(pd.Series([31.0], pd.DatetimeIndex(["2010-02-01"])))
    y = np.r_[station(), np.nan, 31.0, np.nan]
    means, _ = predicted(covariance(result.params, 123), y, design(123) @ result.params[:7].to_numpy())
    assert longer.forecast(1).item() == pytest.approx(means[-1], abs=1e-5)
    late = result.apply(station()[55:])
    means, _ = predicted(
        covariance(result.params, 66), y[55:121], design(121)[55:] @ result.params[:7].to_numpy()
    )
    assert late.forecast(1).item() == pytest.approx(means[-1], abs=1e-5)
    assert result.apply(station(), refit=True).params.to_dict() == pytest.approx(result.params.to_dict())
    with pytest.raises(InputError, match="another step in time"):
        result.apply(station().to_numpy())
    with pytest.raises(InputError, match="no values before 2004-03-01"):
        result.apply(station()[55:], refit=True)


def test_a_backtest_says_how_to_enter_a_trend(result):
    with pytest.raises(InputError, match="lambda past, steps"):
        jaxfi.backtest(station(), {"trend": result})


def test_the_figures_are_in_geodesists_units(result):
    d, sigma2 = result.params[["d", "sigma2"]]
    expected = {"spectral_index": -2 * d, "power_law_amplitude": np.sqrt(sigma2) * 12 ** (d / 2)}
    assert result.noise_figures.to_dict() == pytest.approx(expected)
    text, rate = str(result.summary()), result.params["rate"]
    assert "Noise:        power law  " in text
    assert text.startswith(f"Rate of up: {rate:.2f} ± {result.bse['rate']:.2f} units a year")
    assert (
        f"{np.hypot(*result.params[['annual.cos', 'annual.sin']]):.5g}" in text.split("annual amplitude")[1]
    )


def test_the_band_takes_the_level_as_known_only_where_there_is_none(result):
    x, seen = design(), station().notna().to_numpy()
    x[:, 2:6] = x[seen, 2:6].mean(axis=0)
    settled = Trend(station(), Fractional(d=0.2), breaks=OFFSET).fit("reml")
    beta, cov, _ = gls(covariance(settled.params), station(), design())
    band = settled.get_trend().summary_frame()
    np.testing.assert_allclose(band["mean"], x @ beta, atol=1e-5)
    np.testing.assert_allclose(band["mean_se"] ** 2, np.diag(x @ cov @ x.T), rtol=1e-4)
    np.testing.assert_allclose(settled.get_trend(harmonics=True).predicted_mean, design() @ beta, atol=1e-5)
    wandering = Trend(station(), Fractional(d=0.8), breaks=OFFSET).fit("reml")
    band, moves = wandering.get_trend().summary_frame(), (x - x[seen].mean(axis=0))[:, 1:]
    assert band["mean"][seen].mean() == pytest.approx(station().mean())
    cov = wandering.cov_params().to_numpy()[1:7, 1:7]
    np.testing.assert_allclose(band["mean_se"] ** 2, np.diag(moves @ cov @ moves.T), rtol=1e-8)


def test_plots_keep_the_users_text_as_text():
    y = station().rename(r"$\bad$")
    y.attrs["units"] = r"$\worse$"
    fitted = Trend(y, Fractional(), breaks=OFFSET).fit("reml")
    for figure in (fitted.plot_trend(), fitted.plot_spectrum()):
        figure.canvas.draw()
        assert figure.axes[0].get_title().startswith(r"$\bad$")
    assert figure.axes[0].lines[0].get_xdata()[[0, -1]] == pytest.approx([0.1, 6])


def test_a_screened_fit_survives_a_file_a_pickle_and_new_rows(tmp_path):
    y = station()
    y.iloc[30] += 25
    y.attrs = {"offsets": [pd.Timestamp("1990"), pd.Timestamp(OFFSET)], "units": "mm"}
    fitted = Trend(y, Fractional(), outliers=True).fit("reml")
    by_hand = Trend(y.drop(MONTHS[30]), Fractional()).fit("reml")
    assert fitted.params.to_dict() == pytest.approx(by_hand.params.to_dict())
    assert "Screening set 1 outlier missing: 2002-07-01." in fitted.notes
    assert f"Taken from the series' file: offset[{OFFSET}]." in fitted.notes
    fitted.save(tmp_path / "up.jaxfi")
    for other in (jaxfi.load(tmp_path / "up.jaxfi"), pickle.loads(pickle.dumps(fitted))):
        assert str(other.summary()) == str(fitted.summary())
        assert other.forecast(2).equals(fitted.forecast(2))
        assert other.append(30.0).outliers.to_dict() == {MONTHS[30]: y.iloc[30]}
    assert fitted.apply(station(1)).outliers.empty


def test_the_notes_advise_only_what_a_trend_has():
    y = (
        station()
        + 30 * (np.arange(120) >= 90)
        + np.cumsum(np.cumsum(np.random.default_rng(0).normal(size=120)))
    )
    notes = " ".join(Trend(y, Fractional(), breaks=OFFSET).fit("reml").notes)
    assert "acceleration=True" in notes
    assert not [word for word in ("diff", "trend='", "find_breaks", "p or q") if word in notes]


@pytest.mark.slow
def test_a_cycle_that_is_left_gets_the_remedy_that_fits_it():
    months, noise = np.arange(480), np.random.default_rng(0).normal(size=480)
    waves = {
        "give harmonics=3": np.sin(np.pi * months / 2),
        "fourier_terms(y, 7)": np.sin(2 * np.pi * months / 7),
        "the yearly cycle changes": 3 * np.sin(np.pi * months / 6) * (months / 240 - 1),
    }
    for remedy, wave in waves.items():
        y = pd.Series(noise + wave, pd.date_range("1980", periods=480, freq="MS"))
        assert remedy in Trend(y, Fractional()).fit("reml").notes[0]


@pytest.mark.slow
def test_the_default_interval_is_a_posteriors_and_covers_the_dense_one():
    posterior = Trend(station(), breaks=OFFSET).fit()
    assert (posterior.method, len(posterior.draws)) == ("bayes", 4000)
    assert not [note for note in posterior.notes if "effective" in note]
    beta, cov, _ = gls(covariance(HELD | {"d": 0.35}), station(), design())
    lower, upper = posterior.conf_int().loc["rate"]
    assert lower < beta[1] - 1.5 * cov[1, 1] ** 0.5 < beta[1] + 1.5 * cov[1, 1] ** 0.5 < upper


@pytest.mark.slow
def test_relaxations_acceleration_regressors_and_error_bars_together():
    rng, months = np.random.default_rng(1), np.arange(123)
    errors, rain = rng.uniform(0.1, 2, 120), rng.normal(size=123)
    options = {"logarithmic": {"2006-04-16": 60}, "exponential": {"2001-01-01": pd.Timedelta(200, "D")}}
    model = Trend(
        station(),
        breaks=OFFSET,
        acceleration=True,
        errors=errors,
        exog={"rain": rain[:120]},
        fixed=HELD,
        **options,
    )
    fitted, base = model.fit("exact"), design(123)
    log = np.log1p(np.maximum(months - 75.5, 0) * 30.4375 / 60)
    exp = 1 - np.exp(-np.maximum(months - 12, 0) * 30.4375 / 200)
    x = np.column_stack([base[:, :2], base[:, 1] ** 2 / 2, base[:, 2:], log, exp, rain])
    beta, _, loglik = gls(covariance(HELD, errors=errors), station(), x[:120])
    np.testing.assert_allclose(fitted.params[:11], beta, atol=1e-5)
    assert fitted.llf == pytest.approx(loglik, abs=1e-5)
    means, _ = predicted(
        covariance(HELD, 123, np.r_[errors, 0, 0, 0]), np.r_[station(), [np.nan] * 3], x @ beta
    )
    np.testing.assert_allclose(fitted.forecast(3, rain[120:]), means[3:], atol=1e-5)


@pytest.mark.slow
def test_noise_models_are_compared_by_one_likelihood(result):
    table = result.compare_noise({"white": WhiteNoise(), "red": Fractional(), "held": Fractional(d=0.1)})
    assert table["bic"].is_monotonic_increasing
    for name, d in {"white": 0.0, "red": result.params["d"], "held": 0.1}.items():
        dense = regression(fractional_acvf(d, 120), station().to_numpy(), design(), restricted=True)
        assert table.loc[name, ["llf", "rate"]].tolist() == pytest.approx(
            [dense.loglik, dense.beta[1]], abs=1e-4
        )
    assert len(result.compare_noise()) == 7


@pytest.mark.slow
def test_the_spectrum_is_unbiased_with_half_the_values_missing():
    rng = np.random.default_rng(0)
    y = np.cumsum(drawn(fractional_acvf(-0.1, 2000)))
    y = pd.Series(np.where(rng.random(2000) < 0.5, np.nan, y), pd.date_range("2000", periods=2000))
    freqs, sample, model = residual_spectrum(record_of(Trend(y, Fractional(), harmonics=0).fit("reml")))
    truth = 2 / 365.25 * (2 * np.sin(np.pi * freqs / 365.25)) ** -1.8
    for band in (freqs < 30, freqs > 100):
        assert np.mean(sample[band] / truth[band]) == pytest.approx(1, abs=0.2)
        assert np.mean(model[band] / truth[band]) == pytest.approx(1, abs=0.2)


@pytest.mark.slow
def test_a_search_widens_and_keeps_the_given_offset():
    rows = [20, 45, 70, 95, 120, 145, 170]
    y = np.random.default_rng(0).normal(size=220) + sum(
        12 * (-1) ** at * (np.arange(220) >= row) for at, row in enumerate([*rows, 200])
    )
    fitted = Trend(np.r_[np.nan, y[1:]], Fractional(), breaks=[200, "auto"]).fit("reml")
    assert fitted.offsets["date"].tolist() == [*rows, 200]
    assert fitted.offsets["source"].tolist() == ["found"] * 7 + ["given"]
    assert "a step" in fitted.summary().title


HECTOR = Tempered() + WhiteNoise()


@pytest.fixture(scope="module")
def dobs(data_dir):
    return 1000 * jaxfi.read_series(data_dir / "trends" / "gnss_dobs_north.mom")


@pytest.mark.slow
@pytest.mark.optimised
@pytest.mark.parametrize(
    ("noise", "fixed", "llf", "rate", "se", "figures"),
    [
        (HECTOR, {"tempering": 6.9e-6}, -8236.933, 3.08482, 0.0646297, [-1.03533, 2.18194, 0.903333]),
        (HECTOR, {"tempering": 6.9e-6, "d": 0.5}, -8237.055, 3.08397, 0.060321, [-1, 2.16633, 0.893529]),
        (WhiteNoise(), {}, -9103.962, 3.05026, 0.00762547, [1.24453]),
    ],
)
def test_dobs_agrees_with_hector(dobs, noise, fixed, llf, rate, se, figures):
    """Hector's standard errors take the noise as known, and these come from the whole Hessian."""
    fitted = Trend(dobs, noise, fixed=fixed).fit("exact")
    assert fitted.llf == pytest.approx(llf, abs=1e-3)
    assert fitted.params["rate"] == pytest.approx(rate, abs=2e-5)
    assert fitted.bse["rate"] == pytest.approx(se, rel=3e-3)
    assert fitted.noise_figures.tolist() == pytest.approx(figures, rel=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("noise", "llf", "rate", "se", "others"),
    [
        (Tempered(), -8728.276, 1.31761, 0.114183, {"d": 0.339102, "tempering": -np.log(1 - 0.0285282)}),
        (Fractional() + WhiteNoise(), -8729.931, 1.34243, 0.213415, {"d": 0.313911, "sigma2.noise": 0}),
        (Fractional(p=1), -8722.098, 1.33660, 0.136238, {"d": 0.207088, "ar.L1": 0.165349}),
        (Fractional(p=1, d=0), -8740.227, 1.31855, 0.0615305, {"ar.L1": 0.423004}),
    ],
)
def test_marseille_agrees_with_hector(data_dir, noise, llf, rate, se, others):
    y = jaxfi.read_series(data_dir / "trends" / "psmsl_61_marseille.rlrdata", column="with_flagged")
    fitted = Trend(y, noise).fit("exact")
    assert fitted.llf == pytest.approx(llf, abs=1e-3)
    assert fitted.params["rate"] == pytest.approx(rate, abs=1e-4)
    assert fitted.bse["rate"] == pytest.approx(se, rel=3e-3)
    assert fitted.params[list(others)].to_dict() == pytest.approx(others, abs=1e-4)


@pytest.mark.slow
@pytest.mark.optimised
def test_the_larger_offset_of_dobs_is_found(dobs):
    offsets = Trend(dobs, breaks="auto").fit("reml").offsets
    largest = offsets.loc[offsets["size"].abs().idxmax()]
    assert abs(largest["date"] - pd.Timestamp("2010-03-30")) <= pd.Timedelta(2, "D")
    assert largest["lower"] < -4.17 < largest["upper"]
