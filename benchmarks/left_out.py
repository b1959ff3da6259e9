"""Studies for `benchmarks.accuracy`: breaks against memory, the check of what a model left out, and a change in d."""

from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

import jaxfi
from benchmarks import report
from benchmarks.measure import simulated
from jaxfi.report.flags import SERIOUS

NEAR = 0.025
"""A break is found if one is reported within this share of the series' length."""


def percent(values):
    return f"{100 * np.mean(values):.1f}"


class Truth(NamedTuple):
    """Breaks are (share of the length, size). The model that is searched has the truth's order."""

    n: int
    d: float
    ar: tuple = ()
    breaks: tuple = ()
    kind: str = "level"
    missing: float = 0

    def __str__(self):
        sizes = f"{len(self.breaks)} × {abs(self.breaks[0][1]):g} σ in {self.kind}" if self.breaks else ""
        terms = [f"T = {self.n:,}", f"d = {self.d:g}", *(f"ar = {c:g}" for c in self.ar), sizes]
        return ", ".join(filter(None, [*terms, f"{self.missing:.0%} missing" * bool(self.missing)]))

    @property
    def dates(self):
        return [int(share * self.n) for share, _ in self.breaks]

    def panel(self, count):
        seed = [*NO_BREAK, *WITH_BREAKS].index(self)
        terms = (jaxfi.steps if self.kind == "level" else jaxfi.ramps)(self.n, self.dates).to_numpy()
        panel = simulated(jaxfi.Params(self.d, self.ar), self.n, count, seed) + terms @ [
            size for _, size in self.breaks
        ]
        return np.where(np.random.default_rng(seed).random(panel.shape) < self.missing, np.nan, panel)

    def outcomes(self, count=None):
        rows = []
        for y in self.panel(count or (200 if self.n < 1000 else 100)):
            found = jaxfi.find_breaks(y, self.kind, p=len(self.ar))
            low, high = found.conf_int().loc["d"]
            near = [any(abs(date - true) <= NEAR * self.n for date in found.dates) for true in self.dates]
            table, is_right = found.breaks, len(found.dates) == len(self.dates)
            held = (
                (table["date_lower"] <= self.dates) & (self.dates <= table["date_upper"]) if is_right else []
            )
            rows.append(
                (
                    is_right,
                    all(near),
                    low <= self.d <= high,
                    found.params["d"],
                    np.mean(held) if len(held) else np.nan,
                )
            )
        return pd.DataFrame(rows, columns=["right", "near", "covered", "d", "dated"])


NO_BREAK = (
    *(Truth(150, d) for d in (0, 0.4, 0.7, 1)),
    *(Truth(150, d, (0.5,)) for d in (0, 0.4, 1)),
    *(Truth(400, d) for d in (0.2, 0.8)),
    Truth(400, 0.3, (0.5,)),
    *(Truth(2000, d) for d in (0, 0.45, 1)),
    Truth(2000, 0.3, (0.5,)),
)
WITH_BREAKS = (
    Truth(400, 0.3, breaks=((0.375, 2),)),
    Truth(400, 0, breaks=((0.2, 2), (0.5, -2), (0.75, 2))),
    Truth(400, 0, breaks=((0.375, 1),)),
    Truth(400, 0.2, (0.5,), ((0.375, 4),)),
    Truth(400, 0.3, breaks=((0.375, 2),), missing=0.03),
    Truth(400, 0.2, breaks=((0.6, 0.03),), kind="slope"),
    Truth(150, 0.8, breaks=((0.375, 6),)),
)


def false_breaks():
    def row(truth):
        found = truth.outcomes()
        return [truth, percent(~found["right"]), f"{found['d'].mean():.2f}", percent(found["covered"])]

    return report.markdown(["Truth", "A break is reported", "Mean d", "Covers d"], map(row, NO_BREAK))


def true_breaks():
    def row(truth):
        found = truth.outcomes()
        shares = found["right"], found["near"], found["dated"].dropna()
        return [truth, *map(percent, shares), f"{found['d'].mean():.2f}", percent(found["covered"])]

    header = ["Truth", "Right number", "Each is found", "Dates are covered", "Mean d", "Covers d"]
    return report.markdown(header, map(row, WITH_BREAKS))


def false_alarms():
    garch = jaxfi.GARCH().coefficients(omega=0.05, alpha=[0.1], beta=[0.85], nu=6)
    with jax.enable_x64(True):
        clustered = np.asarray(
            jaxfi.simulate_arch(jax.random.key(0), jaxfi.Params(0.3), garch, 1000, (1000,))
        )
    holed = simulated(jaxfi.Params(0.3), 500, 1000).copy()
    holed[np.random.default_rng(0).random(holed.shape) < 0.08] = np.nan
    cases = [
        *(
            (f"T = {n:,}, d = {d:g}", simulated(jaxfi.Params(d), n, 2000, n), {})
            for n in (150, 500, 2000)
            for d in (0, 0.4, 1)
        ),
        ("T = 500, d = 0.3, ar = 0.5", simulated(jaxfi.Params(0.3, [0.5]), 500, 1000), {"p": 1}),
        (
            "T = 500, d = 0, ar = 1.7, ar = -0.95",
            simulated(jaxfi.Params(0, [1.7, -0.95]), 500, 400),
            {"p": 2},
        ),
        ("T = 500, d = 0.3, 8% missing", holed, {}),
        ("T = 1,000, d = 0.3, GARCH-t errors that the fit ignores", clustered, {}),
        ("The same, fitted", clustered[:400], {"volatility": jaxfi.GARCH(), "dist": "t"}),
    ]
    rows = []
    for label, panel, model in cases:
        flags = jaxfi.fit_many(panel, progress=False, **model).flags
        serious = flags[list(SERIOUS)].any(axis=1)
        shares = [
            percent(one) for one in (flags["cycle"], flags["autocorrelated"], serious, flags["level_shift"])
        ]
        own = (
            jaxfi.exact_local_whittle(panel).flags["cycle"]
            if np.isfinite(panel).all() and model.get("p") != 2
            else None
        )
        rows.append([label, *shares, "" if own is None else percent(own)])
    header = [
        "Truth",
        "`cycle`",
        "`autocorrelated`",
        "Any warning",
        "`level_shift`, a note",
        "`cycle`, without a model",
    ]
    return report.markdown(header, rows)


def missed_cycles():
    """Amplitudes run from far too small to matter to far too large to miss."""
    estimators = {
        "fit": _of_fits,
        "exact_local_whittle": lambda panel: _with_flags(jaxfi.exact_local_whittle(panel)),
        "dfa": lambda panel: _with_flags(jaxfi.dfa(panel)),
    }
    rows = []
    for n, period, d in (
        (60, 12, 0),
        (150, 12, 0.3),
        (500, 12, 0.3),
        (500, 12, 0.8),
        (260, 52, 0.3),
        (1827, 365.25, 0),
        (2000, 24, 0.3),
    ):
        rng, noise = np.random.default_rng(n), simulated(jaxfi.Params(d), n, 2000, n)
        amplitudes = np.geomspace(0.1, 5, len(noise))[:, None]
        phases = rng.uniform(0, 2 * np.pi, (len(noise), 1))
        seasonal = noise + amplitudes * np.sin(2 * np.pi * np.arange(n) / period + phases)
        cells = []
        for name, estimate in estimators.items():
            if name == "dfa" and n < 80:
                cells.append("")
                continue
            clean, found = estimate(noise), estimate(seasonal)
            moved = (found["d"] - clean["d"]).abs() > 2 * clean["se"]
            cells.append(f"{percent(found['cycle'][moved])} of {moved.sum():,}" if moved.any() else "")
        rows.append([f"T = {n:,}, period {period:g}, d = {d:g}", *cells])
    return report.markdown(["Truth", "`ARFIMA`", "`exact_local_whittle`", "`dfa`"], rows)


def _with_flags(estimate):
    return estimate.to_frame().join(estimate.flags)


def _of_fits(panel):
    many = jaxfi.fit_many(panel, progress=False)
    return pd.DataFrame({"d": many.params["d"], "se": many.bse["d"], "cycle": many.flags["cycle"]})


def changes_in_d():
    def rejected(panel, **options):
        pvalues = [
            jaxfi.memory_break_test(y, replications=99, key=at, **options).pvalue
            for at, y in enumerate(panel)
        ]
        return percent(np.less_equal(pvalues, 0.05))

    def noise(d, n, count, ar=(), seed=0):
        return simulated(jaxfi.Params(d, ar), n, count, seed + n + int(10 * d))

    louder = np.random.default_rng(0).normal(size=(400, 400)) * np.where(np.arange(400) < 150, 1, 3)
    rows = [
        *(
            [f"T = {n:,}, d = {d:g}", rejected(noise(d, n, count))]
            for n, count in ((150, 1000), (400, 600), (2000, 200))
            for d in (0, 0.4, 0.8)
        ),
        ["T = 400, d = 0.3, ar = 0.5, with `p=1`", rejected(noise(0.3, 400, 400, (0.5,)), p=1)],
        ["T = 400, d = 0.3, shocks that triple in size", rejected(np.asarray(jaxfi.frac_diff(louder, -0.3)))],
        [
            "T = 400, d from 0.1 to 0.4 halfway",
            rejected(np.hstack([noise(0.1, 200, 200), noise(0.4, 200, 200)])),
        ],
    ]
    return report.markdown(["Truth", "Rejected at 5%"], rows)


def bootstraps():
    rows = []
    for d, diff in ((0, 0), (0.2, 0), (0.35, 0), (0.35, "auto"), (0.8, "auto")):
        covered = []
        for at, y in enumerate(simulated(jaxfi.Params(d), 100, 400, 1)):
            result = jaxfi.ARFIMA(y, diff=diff).fit()
            draws = result.bootstrap(199, key=at, progress=False)
            intervals = result.conf_int(), draws.conf_int(), draws.conf_int(corrected=False)
            covered.append([one.loc["d", 0] <= d <= one.loc["d", 1] for one in intervals])
        rows.append([f"T = 100, d = {d:g}, `diff={diff!r}`", *map(percent, np.transpose(covered))])
    return report.markdown(["Truth", "`conf_int()`", "The bootstrap's", "With `corrected=False`"], rows)
