"""python -m benchmarks.accuracy [STUDY ...]: the simulations behind docs/accuracy.md and the table of float32."""

import functools
import sys
import warnings
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

import jaxfi
from benchmarks import left_out, report, risk, stations
from benchmarks.measure import MODEL, NOISE, simulated

METHODS = ("exact", "reml", "bayes", "mpl", "whittle", "fox-taqqu", "css", "two-step")
REPLICATIONS, FORECAST_REPLICATIONS, GROSS = 400, 1000, 0.35


class Cell(NamedTuple):
    """The model that is fitted has the truth's coefficients, zeros included. The true slope is zero."""

    n: int
    d: float
    ar: tuple = ()
    ma: tuple = ()
    trend: str = "c"

    def __str__(self):
        terms = [f"d = {self.d:g}", *(f"ar = {c:g}" for c in self.ar), *(f"ma = {c:g}" for c in self.ma)]
        return ", ".join([f"T = {self.n:,}", *terms, *["trend"] * (self.trend == "ct")])

    def fit(self, method, count, extra=0):
        """The fits, and each series' `extra` further values. Every method sees the same series."""
        seed = (CELLS + FORECAST_CELLS).index(self)
        panel = simulated(jaxfi.Params(self.d, self.ar, self.ma), self.n + extra, count, seed)
        orders = len(self.ar), len(self.ma)
        return jaxfi.fit_many(panel[:, : self.n], *orders, method, trend=self.trend), panel[:, self.n :]


CELLS = (
    *(Cell(n, d) for n, d in ((100, -0.3), (100, 0.2), (500, 0.2), (500, 0.45), (100, 1.2), (2000, 0.8))),
    *(Cell(150, d, trend="ct") for d in (0.3, 0.7, 1.2)),
    *(Cell(n, d, (0,)) for n, d in ((100, 0.3), (500, 0.3), (500, 1.0))),
    Cell(1600, 0.45, (0,), trend="ct"),
    *(Cell(500, d, (ar,)) for d, ar in ((0.2, 0.4), (0.8, 0.4), (-0.3, 0.9), (0.3, -0.4))),
    Cell(300, 0.3, (0.5,), (0.3,)),
)
FORECAST_CELLS = (Cell(150, 0.3), Cell(150, 1.0), Cell(150, 0.45, trend="ct"), Cell(150, 0.2, (0.4,)))


@functools.cache
def outcomes(cell, method):
    """A fit with no interval does not cover."""
    many, _ = cell.fit(method, REPLICATIONS)
    limits, error = many.conf_int(), many.params["d"] - cell.d
    found = {
        "d": (limits["d", "lower"] <= cell.d) & (cell.d <= limits["d", "upper"]),
        "gross": ~(error.abs() <= GROSS),
    }
    if cell.trend == "ct":
        found["slope"] = (limits["trend", "lower"] <= 0) & (limits["trend", "upper"] >= 0)
    return pd.DataFrame(found | {"twin": many.flags["twin"], "undoubted": ~many.flags.any(axis=1)})


def by_method(column, cells=CELLS, methods=METHODS):
    rows = [
        [cell, *(f"{100 * outcomes(cell, method)[column].mean():.1f}" for method in methods)]
        for cell in cells
    ]
    return report.markdown(["Truth", *(f"`{method}`" for method in methods)], rows)


def doubts():
    def row(label, fits):
        undoubted = fits[fits["undoubted"]]
        covered = f"{100 * undoubted['d'].mean():.1f}" if len(undoubted) else ""
        return [label, f"{100 * fits['twin'].mean():.1f}", f"{len(undoubted):,}", covered]

    found = {cell: outcomes(cell, "exact") for cell in CELLS}
    rows = [row(cell, fits) for cell, fits in found.items() if fits["undoubted"].sum() >= 100]
    rows.append(row("All", pd.concat(found.values())))
    return report.markdown(["Truth", "Twin reported", "Fits with no doubt", "Of those, cover d"], rows)


def forecasts():
    def covered(cell, method):
        many, future = cell.fit(method, FORECAST_REPLICATIONS, extra=50)
        table = many.forecast(50, [95])
        inside = (
            pd.Series(future.ravel()).between(table["lo-95"], table["hi-95"]).to_numpy().reshape(future.shape)
        )
        return " and ".join(f"{100 * share:.1f}" for share in inside.mean(axis=0)[[0, -1]])

    rows = [[cell, *(covered(cell, method) for method in METHODS[:3])] for cell in FORECAST_CELLS]
    return report.markdown(["Truth", *(f"`{method}`" for method in METHODS[:3])], rows)


def single_precision():
    rows = []
    for name, params, n in (("(0,d,0)", NOISE, 500), ("(1,d,1)", MODEL, 500), ("(1,d,1)", MODEL, 10_000)):
        panel, orders = simulated(params, n, 50), {"p": len(params.ar), "q": len(params.ma)}
        with jax.enable_x64(True):
            exact = np.asarray(jaxfi.loglik(params, panel))
        errors = np.abs(np.asarray(jaxfi.loglik(params, panel.astype(np.float32))) - exact)
        single, double = (
            jaxfi.estimate(panel.astype(np.float32), **orders),
            jaxfi.fit_many(panel, diff=0, **orders),
        )
        moved = np.abs(np.asarray(single.params.d) - double.params["d"].to_numpy())
        figures = f"{errors.max():.0e}", f"{np.median(moved):.0e}", f"{moved.max():.0e}"
        rows.append([f"{name}, T = {n:,}", *figures, f"{int(single.converged.sum())} of {len(panel)}"])
    return report.markdown(["Model", "Log-likelihood, worst", "d, median", "d, worst", "Converged"], rows)


def covered_share(many, name, true):
    limits = many.conf_int()[name]
    return ((limits["lower"] <= true) & (true <= limits["upper"])).mean()


def variance_equations():
    long = {"omega": 0.03, "phi": [0.25], "d": 0.45, "beta": [0.6]}
    truths = [
        jaxfi.GJR().coefficients(omega=0.03, alpha=[0.04], gamma=[0.1], beta=[0.88], nu=7, skew=-0.1),
        jaxfi.EGARCH().coefficients(omega=0, alpha=[0.15], gamma=[-0.08], beta=[0.97], nu=1.3, dist="ged"),
        jaxfi.APARCH().coefficients(omega=0.03, alpha=[0.08], gamma=[0.5], beta=[0.9], delta=1.1),
        jaxfi.FIGARCH().coefficients(**long),
        jaxfi.FIAPARCH().coefficients(**long, gamma=[0.4], delta=1.6),
        jaxfi.FIEGARCH().coefficients(omega=0, alpha=[0.2], gamma=[-0.1], phi=[0.4], d=0.45),
    ]
    rows = []
    for truth in truths:
        for n in (1500, 6000):
            with jax.enable_x64(True):
                panel = np.asarray(jaxfi.simulate_arch(jax.random.key(0), jaxfi.Params(), truth, n, (200,)))
            model = {"volatility": truth.equation(), "dist": truth.law.name, "fixed": {"d": 0}}
            many = jaxfi.fit_many(panel, **model, progress=False)
            covered = pd.Series(
                {name: covered_share(many, name, true) for name, true in truth.named().items()}
            )
            shares = (
                covered.median(),
                covered.min(),
                many.flags["rival_mode"].mean(),
                1 - many.converged.mean(),
            )
            median, least, *rest = (f"{100 * share:.1f}" for share in shares)
            label = f"{truth.equation().describe()}, {truth.law.name}, T = {n:,}"
            rows.append([label, median, f"{least} (`{covered.idxmin()}`)", *rest])
    return report.markdown(
        ["Truth", "Median coverage", "Least coverage", "Rival mode noted", "Not converged"], rows
    )


def poles():
    rows = []
    for factor in (jaxfi.Seasonal(12, 0.25), *(jaxfi.Cycle(11.3, d) for d in (0.15, 0.3, 0.45))):
        with jax.enable_x64(True):
            panel = np.asarray(jaxfi.simulate(jax.random.key(0), jaxfi.Params(memory=[factor]), 1000, (200,)))
        seasonal = isinstance(factor, jaxfi.Seasonal)
        truths = {"d.S12": factor.d} if seasonal else {"d.C1": factor.d, "period.C1": factor.period}
        model = {"memory": [jaxfi.Seasonal(12) if seasonal else jaxfi.Cycle()], "fixed": {"d": 0}}
        fits = [
            jaxfi.fit_many(panel, **model, method=method, progress=False) for method in ("exact", "whittle")
        ]
        for name, true in truths.items():
            shares = (covered_share(many, name, true) for many in fits)
            label = f"`{type(factor).__name__}({factor.period}, {factor.d})`"
            rows.append([label, f"`{name}`", *(f"{100 * share:.1f}" for share in shares)])
    return report.markdown(["Truth", "Parameter", "`exact`", "`whittle`"], rows)


STUDIES = {
    "coverage": ("accuracy.md", lambda: by_method("d", methods=METHODS[:4])),
    "approximate": ("accuracy.md", lambda: by_method("d", methods=METHODS[4:])),
    "misses": ("accuracy.md", lambda: by_method("gross")),
    "slope": ("accuracy.md", lambda: by_method("slope", [cell for cell in CELLS if cell.trend == "ct"])),
    "doubts": ("accuracy.md", doubts),
    "forecasts": ("accuracy.md", forecasts),
    "variance": ("accuracy.md", variance_equations),
    "windows": ("accuracy.md", risk.rolling_windows),
    "crashes": ("accuracy.md", risk.crashes),
    "variance-posteriors": ("accuracy.md", risk.posteriors),
    "nuts": ("accuracy.md", risk.beside_nuts),
    "shortfall": ("accuracy.md", risk.shortfall_tests),
    "poles": ("accuracy.md", poles),
    "false-breaks": ("accuracy.md", left_out.false_breaks),
    "true-breaks": ("accuracy.md", left_out.true_breaks),
    "false-alarms": ("accuracy.md", left_out.false_alarms),
    "cycles": ("accuracy.md", left_out.missed_cycles),
    "change-in-d": ("accuracy.md", left_out.changes_in_d),
    "bootstrap": ("accuracy.md", left_out.bootstraps),
    "rates": ("accuracy.md", stations.rates),
    "offsets": ("accuracy.md", stations.rates_with_offsets),
    "float32": ("many-series.md", single_precision),
}
AS_RANGES = {
    "approximate": 0,
    "misses": 0,
    "slope": 0,
    "false-breaks": 0,
    "true-breaks": 0,
    "false-alarms": 2,
    "cycles": 0,
    "change-in-d": 1,
    "bootstrap": 0,
}
"""The tables that are printed whole and published as ranges, each with the number of last rows that stay apart."""

if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxfi.JaxfiWarning)
    for name in sys.argv[1:] or STUDIES:
        page, study = STUDIES[name]
        print(table := study(), flush=True)
        report.publish(page, name, report.ranges(table, AS_RANGES[name]) if name in AS_RANGES else table)
