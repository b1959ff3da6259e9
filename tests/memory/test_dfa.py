import json
import warnings

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxfi
from jaxfi import InputError, JaxfiWarning, dfa
from jaxfi.cli.main import main

WINDOWS = [8, 16, 32, 64, 128]


@pytest.mark.parametrize(
    ("order", "logs", "slope"),
    [
        (1, [4.002772, 4.572954, 5.034498, 5.748923, 6.644544], 0.931911),
        (2, [3.478888, 4.171429, 4.792281, 5.219619, 5.758052], 0.808850),
    ],
)
def test_the_niles_fluctuations_are_those_of_nolds(real_series, order, logs, slope):
    found = dfa(real_series("nile_min"), order=order, windows=WINDOWS, corrected=False)
    assert_allclose([*np.log(found.fluctuations()), found.hurst], [*logs, slope], atol=1e-6)
    assert_allclose(found.plot_fluctuations().lines[0].get_ydata(), np.exp(logs), rtol=1e-5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
@pytest.mark.parametrize(
    "options", [{}, {"order": 2}, {"windows": [4, 8, 16, 32, 64]}, {"corrected": "fgn"}], ids=str
)
def test_it_is_unbiased_and_its_intervals_cover(options):
    key = jax.random.key(0)
    for d in (-0.3, 0.0, 0.4):
        if "corrected" in options:
            panel = jaxfi.simulate_fgn(key, d + 0.5, 1000, (1000,))
        else:
            panel = jaxfi.simulate(key, jaxfi.Params(d), 1000, (1000,))
        found = dfa(np.asarray(panel), **options)
        assert abs(found.d.mean() - d) < 0.008
        assert 0.9 < np.mean(abs(found.d - d) < 1.96 * found.se) < 0.98


@pytest.mark.usefixtures("x64")
def test_it_is_pure_and_blind_to_units_and_to_a_trend_below_its_order():
    y = np.random.default_rng(0).normal(size=(2, 300))
    found = dfa(y, order=2, windows=range(8, 70, 10))
    traced = jax.jit(lambda x: dfa(x, order=2, windows=list(range(8, 70, 10))))(5 * y + 0.1 * np.arange(300))
    assert_allclose([traced.d, traced.se], [found.d, found.se], rtol=1e-9)


def test_the_command_line_runs_it(capsys):
    assert (
        main(
            [
                "memory",
                "--dataset",
                "sunspots",
                "--estimator",
                "dfa",
                "--order",
                "2",
                "--windows",
                "8",
                "16",
                "32",
                "--json",
            ]
        )
        == 0
    )
    wanted = dfa(jaxfi.datasets.load("sunspots"), order=2, windows=[8, 16, 32])
    assert json.loads(capsys.readouterr().out)["estimates"]["dfa"]["d"] == pytest.approx(wanted.d)


def test_doubts_and_refusals():
    y = np.random.default_rng(0).normal(size=300)
    with pytest.warns(JaxfiWarning, match="corrected='fgn'"):
        dfa(y[1:] - 0.8 * y[:-1])
    cases = {
        "at least 80": lambda: dfa(y[:50]),
        "from 2 to 100 different sizes": lambda: dfa(y, windows=[8, 400]),
        "at least 5": lambda: dfa(y, order=2, windows=[4, 8]),
        "No fractional noise": lambda: dfa(y.cumsum().cumsum().cumsum(), order=3),
        "nothing is left": lambda: dfa(np.arange(300.0), order=2, corrected=False),
        "Only an estimate by fit_fgn": lambda: dfa(y).forecast(2),
    }
    for words, case in cases.items():
        with pytest.raises(InputError, match=words):
            case()


def test_a_season_is_warned_of_and_its_remedy_works():
    noise, times = np.random.default_rng(0).normal(size=(2, 1200)), np.arange(1200)
    y = noise[0] + np.sin(2 * np.pi * times / 50)
    with pytest.warns(JaxfiWarning, match="A cycle of 50 steps is"):
        assert abs(dfa(y).d) > 0.1
    with pytest.warns(JaxfiWarning, match="A cycle of 50 steps in row 1 "):
        dfa(np.array([noise[1], y]))
    with warnings.catch_warnings(action="error"):
        assert abs(dfa(y - y.reshape(-1, 50).mean(axis=0)[times % 50]).d) < 0.1


def test_sizes_may_be_whole_floats():
    y = np.random.default_rng(0).normal(size=300)
    assert dfa(y, windows=np.array(WINDOWS, float)).d == dfa(y, windows=WINDOWS).d
