"""python -m benchmarks.volatility: the variance equations against `arch`, each other and their own length."""

import warnings

import jax
import numpy as np

import jaxfi
from benchmarks import real_series, report
from benchmarks.measure import Row, seconds_in_turn

try:
    from arch import univariate
except ImportError:
    univariate = None

EQUATIONS = ("GARCH", "GJR", "EGARCH", "APARCH", "FIGARCH", "FIAPARCH", "FIEGARCH")


def ours(name, y, **options):
    def fit():
        model = jaxfi.ARFIMA(y, volatility=getattr(jaxfi, name)(1, 1), fixed={"d": 0})
        return model.fit(cov_type="robust", **options).bse

    return fit


def theirs(name, y):
    kind, options = {
        "GARCH": (univariate.GARCH, {}),
        "GJR": (univariate.GARCH, {"o": 1}),
        "FIGARCH": (univariate.FIGARCH, {"truncation": len(y)}),
    }[name]
    return lambda: univariate.ConstantMean(y, volatility=kind(**options)).fit(disp="off").std_err


def run():
    label, y = real_series.returns()
    y = y.to_numpy()
    for name, repeat in (("GARCH", 40), ("GJR", 40), ("FIGARCH", 7)):
        works = [ours(name, y), theirs(name, y)] if univariate else [ours(name, y)]
        own, *peer = seconds_in_turn(*works, repeat=repeat)
        yield Row(f"{name}, 7,167 {label} returns", own, "arch", *peer, faster=True)
    short_memory, full, single = seconds_in_turn(
        ours("EGARCH", y), ours("FIEGARCH", y), ours("FIEGARCH", y, search="single"), repeat=40
    )
    yield Row("FIEGARCH, the same returns", full, "EGARCH", short_memory)
    yield Row('FIEGARCH with `search="single"`', single, "EGARCH", short_memory)
    for name in EQUATIONS:
        truth = jaxfi.ARFIMA(y, volatility=getattr(jaxfi, name)(1, 1), fixed={"d": 0}).fit().volatility
        with jax.enable_x64(True):
            long = np.asarray(
                jaxfi.simulate_arch(jax.random.key(0), jaxfi.Params(), truth, 71_670, burn_in=500)
            )
        tenfold, short = seconds_in_turn(ours(name, long), ours(name, long[:7167]), repeat=3)
        yield Row(f"{name}, T = 71,670", tenfold, "T = 7,167", short)


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxfi.JaxfiWarning)
    print(table := report.table(list(run())))
    report.publish("benchmarks.md", "volatility", table)
