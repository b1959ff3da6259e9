"""python -m benchmarks.volatility: the variance equations against `arch`, each other and their own length."""

import warnings

import jax
import numpy as np

import jaxfi
from benchmarks import real_series, report
from benchmarks.measure import Row, seconds

try:
    from arch import univariate
except ImportError:
    univariate = None

EQUATIONS = ("GARCH", "GJR", "EGARCH", "APARCH", "FIGARCH", "FIAPARCH", "FIEGARCH")


def ours(name, y, repeat=7, **options):
    def fit():
        model = jaxfi.ARFIMA(y, volatility=getattr(jaxfi, name)(1, 1), fixed={"d": 0})
        return model.fit(cov_type="robust", **options).bse

    return seconds(fit, repeat)


def theirs(name, y):
    if univariate is None:
        return None
    kind, options, repeat = {
        "GARCH": (univariate.GARCH, {}, 7),
        "GJR": (univariate.GARCH, {"o": 1}, 7),
        "FIGARCH": (univariate.FIGARCH, {"truncation": len(y)}, 2),
    }[name]
    return seconds(
        lambda: univariate.ConstantMean(y, volatility=kind(**options)).fit(disp="off").std_err, repeat
    )


def run():
    label, y = real_series.returns()
    y = y.to_numpy()
    for name in ("GARCH", "GJR", "FIGARCH"):
        yield Row(f"{name}, 7,167 {label} returns", ours(name, y), "arch", theirs(name, y), faster=True)
    short_memory = ours("EGARCH", y)
    yield Row("FIEGARCH, the same returns", ours("FIEGARCH", y), "EGARCH", short_memory)
    yield Row('FIEGARCH with `search="single"`', ours("FIEGARCH", y, search="single"), "EGARCH", short_memory)
    for name in EQUATIONS:
        truth = jaxfi.ARFIMA(y, volatility=getattr(jaxfi, name)(1, 1), fixed={"d": 0}).fit().volatility
        with jax.enable_x64(True):
            long = np.asarray(
                jaxfi.simulate_arch(jax.random.key(0), jaxfi.Params(), truth, 71_670, burn_in=500)
            )
        yield Row(f"{name}, T = 71,670", ours(name, long, 2), "T = 7,167", ours(name, long[:7167], 3))


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxfi.JaxfiWarning)
    print(table := report.table(list(run())))
    report.publish("benchmarks.md", "volatility", table)
