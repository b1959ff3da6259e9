"""python -m benchmarks.breaks: the search for breaks, and the cost of checking what a model left out."""

import warnings
from unittest import mock

import numpy as np

import jaxfi
from benchmarks import report
from benchmarks.measure import MODEL, NOISE, Row, peak_mebibytes, seconds, seconds_in_turn, simulated
from jaxfi.fitting.panels.findings import unchecked

SEARCH = "import jaxfi, numpy; jaxfi.find_breaks(numpy.random.default_rng(0).normal(size={}))"


def search_seconds(n):
    y = simulated(NOISE, n) + 2.0 * (np.arange(n) >= n // 3)
    return seconds(lambda: jaxfi.find_breaks(y), 3)


def with_and_without_checks(label, work, repeat):
    def unchecked_work():
        with (
            mock.patch("jaxfi.fitting.engine.with_misfit", lambda spec, panel, fits, rows: fits),
            mock.patch(
                "jaxfi.data.complete_series.misfit_without_model", lambda values, *_: unchecked(len(values))
            ),
        ):
            work()

    ours, theirs = seconds_in_turn(work, unchecked_work, repeat=repeat)
    return Row(label, ours, "the same with no checks", theirs)


def run():
    yield Row("`find_breaks`, T = 10,000", search_seconds(10_000), "T = 1,000", search_seconds(1000))
    long, short = (peak_mebibytes(SEARCH.format(n)) for n in (40_000, 10_000))
    yield Row("Its process at T = 40,000: peak memory", long, "T = 10,000", short, unit="MiB")
    y = simulated(NOISE, 1000)
    yield Row("`memory_break_test`, T = 1,000", seconds(lambda: jaxfi.memory_break_test(y), 2))
    noise, arma = simulated(NOISE, 500, 10_000), simulated(MODEL, 500, 1000)
    for label, work, repeat in (
        ("10,000 × 500, exact (0,d,0)", lambda: jaxfi.fit_many(noise, progress=False), 7),
        ("1,000 × 500, exact (1,d,1)", lambda: jaxfi.fit_many(arma, 1, 1, progress=False), 7),
        ("10,000 × 500, exact local Whittle", lambda: jaxfi.exact_local_whittle(noise), 5),
        (
            "10,000 × 500, Whittle (0,d,0)",
            lambda: jaxfi.fit_many(noise, method="whittle", progress=False),
            15,
        ),
        ("10,000 × 500, local Whittle", lambda: jaxfi.local_whittle(noise), 15),
    ):
        yield with_and_without_checks(label, work, repeat)


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxfi.JaxfiWarning)
    print(table := report.table(list(run())))
    report.publish("benchmarks.md", "breaks", table)
