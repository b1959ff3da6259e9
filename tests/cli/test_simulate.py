from pathlib import Path

import jax
import numpy as np
import pytest

import jaxfi


def test_paths_are_the_librarys_with_the_seasonal_factor_multiplied_out(run, x64):
    line = (
        "simulate -n 30 --paths 2 --seed 4 -d 0.3 --ar 0.5 --seasonal-ar -0.4 --period 2 --sigma2 4 --mean 9"
    )
    line += " --ma 0.3 --seasonal-ma 0.6"
    params = jaxfi.Params(0.3, ar=[0.5, -0.4, 0.2], ma=[0.3, 0.6, 0.18], sigma2=4.0)
    expected = 9 + jaxfi.simulate(jax.random.key(4), params, 30, (2,))
    np.testing.assert_allclose(run(f"{line} --json").json["paths"], expected)


@pytest.mark.slow
def test_garch_errors_with_a_unit_root(run, x64):
    found = run("simulate -n 30 --seed 1 -d 1.25 --omega 0.1 --alpha 0.2 --beta 0.7 --nu 6 --json").json
    equation = jaxfi.VolatilityParams(0.1, [0.2], [0.7], 6.0)
    expected = jaxfi.simulate_arch(jax.random.key(1), jaxfi.Params(0.25), equation, 30, (1,))
    np.testing.assert_allclose(found["paths"], np.cumsum(expected, axis=1))


def test_the_output_can_be_fitted_and_the_seed_repeats_it(run):
    first = run("simulate -n 100 --json").json
    assert run(f"simulate -n 100 --seed {first['seed']} --json").json == first
    Path("y.csv").write_text(run("simulate -n 100 --seed 0 -d 0.3 --plot y.png").out)
    found = run("fit y.csv --json").json
    assert abs(found["params"]["d"] - 0.3) < 3 * found["bse"]["d"]


def test_the_future_of_a_saved_model(run, refusal, table):
    run("fit nile.csv --json --save m.jaxfi")
    found = run("simulate m.jaxfi -n 2 --paths 3 --seed 5 --json").json
    assert found["time"] == ["1971-01-01", "1972-01-01"]
    np.testing.assert_allclose(found["paths"], jaxfi.load("m.jaxfi").simulate(2, 3, key=5).T)
    assert "cannot change a saved model" in refusal("simulate m.jaxfi -n 2 -d 0.1")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-n 0", "at least 1"),
        ("-n 999999999999", "limits"),
        ("-n 9000 --method cholesky", "5,000"),
        ("-n 9 -d -1", "strictly between"),
        ("-n 9 -d -0.8 --memory seasonal:12,-0.4", "-d plus the seasonal d must lie"),
        ("-n 9 --memory seasonal:4,0.3 seasonal:12,0.3", "not 0.6"),
        ("-n 9 --memory cycle:11,0.5", "--memory must give each pole"),
        ("-n 9 --memory seasonal:12,0.1 cycle:4,0.1", "lies on a pole"),
        ("-n 9 --noise -1", "--noise is a variance"),
        ("-n 9 -d nan", "finite"),
        ("-n 9 --ar 0.6 0.6", "not stationary"),
        ("-n 9 --ar 0.2 0.2 0.2 0.2 0.2", "not stationary"),
        ("-n 9 --ar -1.1", "not stationary"),
        ("-n 9 --sigma2 0", "positive"),
        ("-n 9 --seasonal-ma 0.5", "--period"),
        ("-n 9 --seasonal-ma 0.5 --period 99999999999", "limit"),
        ("-n 9 --alpha 0.2", "--omega"),
        ("-n 9 --nu 2", "above 2"),
    ],
)
def test_impossible_parameters(refusal, options, cause):
    assert cause in refusal(f"simulate {options}")
