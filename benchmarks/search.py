"""python -m benchmarks.search: how often the search misses the highest mode of a real series' exact likelihood."""

import itertools
import warnings

import numpy as np
import pandas as pd

import jaxfi
from benchmarks import report
from benchmarks.real_series import FOLDER
from jaxfi.fitting.engine import fit_rows, make_job
from jaxfi.fitting.options import split_options
from jaxfi.fitting.panels.panel import make_panel

RANDOM_STARTS, MOST, MISS = 40, 3, 0.01
ORDERS = [order for order in itertools.product(range(MOST + 1), repeat=2) if sum(order) > 1]
TRANSFORMS = {
    "": lambda y: y,
    "log": np.log,
    "diff": np.diff,
    "growth": lambda y: 100 * np.diff(np.log(y)),
    "abs": np.abs,
}
SERIES = (
    ("nile_min", "level", ""),
    ("cet_tmpyr", "temp_c", ""),
    ("varve", "thickness", "log"),
    ("gnp_growth_1947_1991", "growth", ""),
    ("video_vbr", "value", "log"),
    ("series_j", "XJ", ""),
    ("nhemi_temp", "anomaly_c", ""),
    ("dem2gbp", "return_pct", "abs"),
    ("cpi_all_nsa_1947_1978", "index", "growth"),
    ("cpi_food_nsa_1947_1978", "index", "growth"),
    ("ppi_all_nsa_1947_1978", "index", "growth"),
    ("more/sunspots_yearly", "sunspots", ""),
    ("more/treasury_yields_1953_1999", "tcm1y", "diff"),
    ("more/voting_jnp2014", "lib", "diff"),
)


def load(name, column, transform):
    return TRANSFORMS[transform](pd.read_csv(FOLDER / f"{name}.csv")[column].to_numpy(float))


def random_factor(rng, order):
    """Partial autocorrelations that are the sines of uniform angles, so that many roots are near the circle."""
    coefficients = np.zeros(0)
    for partial in np.sin(rng.uniform(-np.pi / 2, np.pi / 2, order)):
        coefficients = np.r_[coefficients - partial * coefficients[::-1], partial]
    return np.pad(coefficients, (0, MOST - order))


def best_of_random_starts(y, seed):
    """For each order. The climbs are one batch, in which a lower order is (3,d,3) with zeros."""
    rng, orders = np.random.default_rng(seed), np.repeat(ORDERS, RANDOM_STARTS, axis=0)
    spec, options = split_options({"p": MOST, "q": MOST, "diff": 0}, ())
    fixed, start = np.full((2, len(orders), spec.size), np.nan)
    for row, (p, q) in enumerate(orders):
        start[row, spec.dynamics] = rng.uniform(-0.9, 0.45), *random_factor(rng, p), *-random_factor(rng, q)
        fixed[row, spec.slices["ar"]][p:] = fixed[row, spec.slices["ma"]][q:] = 0
    job = make_job(spec, options, make_panel(np.tile(y, (len(orders), 1))))
    job = job.with_settings(fixed=fixed, start=start, searching=np.zeros(len(orders), bool))
    logliks = fit_rows(job, np.arange(len(orders)), 0).loglik
    return np.nanmax(logliks.reshape(len(ORDERS), RANDOM_STARTS), axis=1)


def highest_modes(y):
    return np.array([jaxfi.ARFIMA(y, p, q, diff=0).fit().modes["llf"].max() for p, q in ORDERS])


def table(shortfalls):
    groups = {
        f"p + q = {total}": [sum(order) == total for order in ORDERS] for total in range(2, 2 * MOST + 1)
    }
    rows = []
    for name, members in (groups | {"All": [True] * len(ORDERS)}).items():
        part = shortfalls[:, members]
        rows.append([name, part.size, (part > MISS).sum(), f"{max(part.max(), 0):.2f}", (part < -MISS).sum()])
    return report.markdown(["Orders", "Fits", "Missed", "By at most", "Higher than every random start"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxfi.JaxfiWarning)
    series = [load(*one) for one in SERIES]
    text = table(
        np.array([best_of_random_starts(y, seed) - highest_modes(y) for seed, y in enumerate(series)])
    )
    print(text)
    report.publish("accuracy.md", "search", text)
