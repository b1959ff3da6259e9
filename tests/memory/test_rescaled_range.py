import numpy as np
import pytest

import jaxfi
from jaxfi.memory.rescaled_range import anis_lloyd, block_sizes
from tests.memory.oracles import fractional_noise


def rs(block):
    return np.ptp(np.cumsum(block - block.mean())) / block.std()


def test_slope_matches_loops_and_skips_constant_blocks():
    x = fractional_noise(0.2, 300, 1)[0]
    x[40:80] = 0.1
    sizes = block_sizes(300)
    means = [np.mean([rs(b) for b in x[: 300 // k * k].reshape(-1, k) if np.ptp(b)]) for k in sizes]
    slope = np.polyfit(np.log(sizes), np.log(means), 1)[0]
    assert jaxfi.rescaled_range(x, corrected=False).hurst == pytest.approx(slope, abs=1e-10)


def test_anis_lloyd_is_the_mean_under_white_noise():
    draws = [rs(block) for block in np.random.default_rng(0).normal(size=(10000, 12))]
    assert anis_lloyd(12) == pytest.approx(np.mean(draws), abs=3 * np.std(draws) / 100)


@pytest.mark.parametrize("n", [100, pytest.param(10000, marks=pytest.mark.slow)])
@pytest.mark.optimised
def test_white_noise_gives_one_half_with_the_stated_error(n):
    result = jaxfi.rescaled_range(np.random.default_rng(1).normal(size=(1000, n)))
    assert result.hurst.mean() == pytest.approx(0.5, abs=0.015)
    assert result.se[0] == pytest.approx(result.d.std(), rel=0.08)
