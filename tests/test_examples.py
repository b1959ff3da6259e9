import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg

from jaxfi import Params
from tests.oracles import dense_covariance

pytestmark = pytest.mark.slow
EXAMPLES = Path(__file__).parents[1] / "examples"


def run(name, **environment):
    command = [sys.executable, EXAMPLES / name]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def printed(finished):
    """The numbers on each line, by the label before its colon."""
    assert finished.returncode == 0, finished.stderr
    lines = (line.split(":") for line in finished.stdout.splitlines())
    return {label: [float(number) for number in re.findall(r"-?[\d.]+", rest)] for label, rest in lines}


def log_marginal_likelihood(d, y):
    """With flat priors on the mean and on log sigma, which the example's wide ones approximate."""
    factor = np.linalg.cholesky(dense_covariance(Params(d), len(y)))
    ones, data = linalg.solve_triangular(factor, np.c_[np.ones(len(y)), y], lower=True).T
    squares = data @ data - (ones @ data) ** 2 / (ones @ ones)
    return -np.sum(np.log(np.diag(factor))) - np.log(ones @ ones) / 2 - (len(y) - 1) / 2 * np.log(squares)


@pytest.mark.optimised
def test_nile_posterior_against_quadrature(data_dir, real_series):
    found = printed(run("nile_posterior.py", JAXFI_DATA=str(data_dir)))
    edges = np.linspace(0.25, 0.5, 51)
    grid = (edges[1:] + edges[:-1]) / 2
    logs = np.array([log_marginal_likelihood(d, real_series("nile_min").to_numpy()) for d in grid])
    weights = np.exp(logs - logs.max()) / np.sum(np.exp(logs - logs.max()))
    mean = weights @ grid
    assert found["posterior mean of d"] == pytest.approx([mean], abs=0.004)
    assert found["posterior standard deviation"] == pytest.approx(
        [(weights @ (grid - mean) ** 2) ** 0.5], rel=0.1
    )
    assert found["95% interval"] == pytest.approx(
        np.interp([0.025, 0.975], weights.cumsum(), edges[1:]), abs=0.01
    )
    assert found["effective draws"][0] > 400
    assert found["divergences"] == [0]


def test_nile_posterior_says_where_the_series_comes_from(tmp_path):
    finished = run("nile_posterior.py", JAXFI_DATA=str(tmp_path))
    assert finished.returncode == 1
    assert "longmemo" in finished.stderr
    assert "Traceback" not in finished.stderr


def test_neural_mean_recovers_the_curve_and_the_memory():
    found, n = printed(run("neural_mean.py")), 2000
    assert found["d"][0] == pytest.approx(0.4, abs=3 * (6 / np.pi**2 / n) ** 0.5)
    assert found["sigma2"][0] == pytest.approx(0.25, rel=3 * (2 / n) ** 0.5)
    # A curve with k effective parameters is off by about sigma √(k / n), and 16 units need k < 20.
    assert found["error of the curve, exact likelihood"][0] < 0.5 * (20 / n) ** 0.5
