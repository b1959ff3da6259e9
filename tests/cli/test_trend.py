import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxfi
from jaxfi.cli.flag_values import noise_terms
from jaxfi.cli.messages import with_flags

# White noise by maximum likelihood is least squares, which is an independent check, and compiles fastest.
PLAIN = "--noise white --method exact"
DAYS = np.delete(np.arange(51544, 51544 + 730), np.s_[100:130])
YEARS, JUMP = (DAYS - DAYS.mean()) / 365.25, 51910  # 1 January 2001


def positions(seed, rate, jump=0.0):
    noise = np.random.default_rng(seed).normal(size=len(DAYS))
    return ((rate * YEARS + jump * (DAYS >= JUMP) + noise) / 1000).round(6)


def least_squares(values, *columns, weights=1.0):
    """The rate and its standard error, with two harmonics."""
    waves = [wave(2 * np.pi * order * YEARS) for order in (1, 2) for wave in (np.cos, np.sin)]
    design = (np.array([YEARS, np.ones(len(DAYS)), *waves, *columns]) * weights).T
    found, (squares,), *_ = np.linalg.lstsq(design, values * weights)
    return found[0], np.sqrt(squares / len(DAYS) * np.linalg.inv(design.T @ design)[0, 0])


def write_mom(name, values, header=""):
    rows = "".join(f"{day}.5 {value:f}\n" for day, value in zip(DAYS, values, strict=True))
    Path(name).write_text(f"# sampling period 1.0\n{header}{rows}")
    return values


def write_tenv3(name, components, errors):
    dates = (pd.Timestamp("1858-11-17") + pd.to_timedelta(DAYS, "D")).strftime("%y%b%d").str.upper()
    Path(name).write_text(
        "".join(
            f"MADE {date} 2000.0 {day} 1042 4 -112.8 -3815 {east:f} 4276712 {north:f} 1687 {up:f} 0.18 "
            f"{error:f} {error:f} {error:f} 0.05 -0.56 0.04\n"
            for date, day, east, north, up, error in zip(dates, DAYS, *components, errors, strict=True)
        )
    )


def rows_of(outcome):
    assert outcome.status == 0, outcome.err
    return pd.read_csv(io.StringIO(outcome.out), index_col="series")


@pytest.fixture
def site():
    return write_mom("site.mom", positions(0, rate=3, jump=8), f"# offset {JUMP}.0\n")


def test_one_file_gives_the_summary_with_the_files_offset(run, site):
    found = run(f"trend site.mom {PLAIN} --scale 1000 --json").json
    assert (found["rate"], found["se"]) == pytest.approx(least_squares(1000 * site, DAYS >= JUMP), rel=1e-4)
    assert (found["series"], found["nobs"], found["missing"], found["status"]) == ("site.mom", 700, 30, "ok")
    ((date, size),) = ((one["date"], one["size"]) for one in found["offset_table"])
    assert (date, size) == ("2001-01-01", pytest.approx(8, abs=1))
    status, out, err = run(f"trend site.mom {PLAIN} --scale 1000 --level 90")
    assert (status, err) == (0, "")
    assert out.startswith(f"Rate of site.mom: {found['rate']:.2f} ")
    assert "90% interval" in out


def test_a_network_gives_a_row_each_and_a_bad_file_spoils_nothing(run, site):
    components = [positions(seed, rate) for seed, rate in enumerate((-15, 8, 1), start=1)]
    write_tenv3("made.tenv3", components, np.full(len(DAYS), 0.001))
    Path("gone\x1b.mom").write_text("<html>Not found</html>")
    Path("short.mom").write_text("".join(Path("site.mom").read_text().splitlines(True)[:60]))
    line = f"trend site.mom gone\x1b.mom made.tenv3 short.mom {PLAIN} --scale 1000 --no-errors"
    outcome = run(f"{line} --csv")
    rows, names = rows_of(outcome), [f"made.tenv3:{name}" for name in ("east", "north", "up")]
    assert list(rows.index) == ["site.mom", "gone\\x1b.mom", *names, "short.mom"]
    expected = [least_squares(1000 * site, DAYS >= JUMP), *(least_squares(1000 * one) for one in components)]
    good = rows[rows["status"] == "ok"]
    np.testing.assert_allclose(good[["rate", "se"]], expected, rtol=1e-4)
    assert list(good["unit"]) == ["units/year", *["mm/year"] * 3]
    assert list(good["offsets"]) == [1, 0, 0, 0]
    assert rows.drop(good.index).drop(columns="status").isna().all(axis=None)
    assert "web page" in rows["status"].iloc[1]
    assert "--harmonics 0" in rows["status"].iloc[-1]
    assert "warning: short.mom: The record spans" in outcome.err

    text = run(line).out
    assert "\x1b" not in text
    assert (text.count("see *"), text.count("\n* ")) == (2, 2)
    assert [one["status"] for one in run(f"{line} --json").json["results"]] == list(rows["status"])


def test_given_offsets_join_the_files_unless_none_drops_those(run, site):
    later = DAYS >= JUMP + 151
    for dates, steps in {"2001-06-01 2001-01-01": [DAYS >= JUMP, later], "none 2001-06-01": [later]}.items():
        found = run(f"trend site.mom {PLAIN} --json --offsets {dates}").json
        assert found["rate"] == pytest.approx(least_squares(site, *steps)[0], rel=1e-4)


def test_relaxations_from_the_file_and_from_flags(run):
    values = write_mom("quake.mom", positions(4, rate=3), f"# log {JUMP}.25 10\n")
    found = run(f"trend quake.mom {PLAIN} --json --exponential 2001-06-01=30 --logarithmic 2000-09-01=5").json
    since = [np.maximum(DAYS - day, 0) for day in (JUMP - 0.25, JUMP - 122, JUMP + 151)]
    terms = np.log1p(since[0] / 10), np.log1p(since[1] / 5), 1 - np.exp(-since[2] / 30)
    assert found["rate"] == pytest.approx(least_squares(values, *terms)[0], rel=1e-4)


def test_a_picture_and_a_saved_model(run, site):
    found = run(f"trend site.mom {PLAIN} --json --plot site.svg --save site.jaxfi").json
    assert "<svg" in Path("site.svg").read_text()
    assert jaxfi.load("site.jaxfi").params["rate"] == found["rate"]


def test_dropped_rows_stay_gaps(run, site):
    line = f"trend site.mom {PLAIN} --csv"
    dropped = run(f"{line} --drop-missing")
    pd.testing.assert_frame_equal(rows_of(dropped), rows_of(run(line)))
    assert "Dropped 30 missing values; the rest keep their dates" in dropped.err


def test_files_of_one_name_are_told_apart_by_their_folders(run, site):
    Path("other").mkdir()
    write_mom("other/site.mom", -site, f"# offset {JUMP}.0\n")
    rates = rows_of(run(f"trend site.mom other/site.mom site.mom {PLAIN} --csv"))["rate"]
    assert rates.to_dict() == pytest.approx({"site.mom": rates.iloc[0], "other/site.mom": -rates.iloc[0]})


def test_names_of_noise():
    assert noise_terms("white + Flicker") == [("Fractional", {"d": 0.5}), ("WhiteNoise", {})]
    assert noise_terms("ar:2,1") == [("Fractional", {"p": 2, "q": 1, "d": 0})]


def test_advice_names_flags():
    advice = "Give harmonics=3, or add exog=jaxfi.fourier_terms(model.endog, 13.66), or use outliers=True."
    assert with_flags(advice) == "Give --harmonics 3, or add --fourier 13.66 1, or use --outliers."


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "Name a file"),
        ("absent.mom", "cannot be read"),
        ("absent.mom gone.mom", "No file could be read. absent.mom: It cannot be read"),
        ("site.mom --noise pink", "power-law, flicker"),
        ("site.mom --offsets 01/02/2001", "as year-month-day"),
        ("site.mom --logarithmic 2001.5=30", "as year-month-day"),
        ("site.mom --scale 0", "must be positive"),
        ("site.mom wide.csv --plot p.png", "name one file"),
        ("site.mom wide.csv -o wide.csv", "would overwrite an input"),
        ("wide.csv --column flow --errors flow", "one other column"),
        ("wide.csv --columns flow back --errors rain", "for each series, in this order: 'flow', 'back'"),
        ("wide.csv --column flow --errors back --transform log", "--no-errors"),
    ],
)
def test_refusals(refusal, site, table, line, cause):
    assert cause in refusal(f"trend {line}")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("site.mom --offsets 2030-01-01", "no values after it"),
        ("wide.csv --column flow --errors rain", "negative"),
        (f"site.mom {PLAIN} --draws 500", "error: --ess, --draws and --key belong"),
    ],
)
def test_refusals_of_the_model(refusal, site, table, line, cause):
    assert cause in refusal(f"trend {line}")


@pytest.mark.slow
def test_error_bars_come_from_tenv3_or_from_a_column(run):
    errors = np.where(DAYS % 2, 0.001, 0.004)
    values = (positions(5, rate=0) * errors * 1000 + 0.002 * YEARS).round(6)
    write_tenv3("made.tenv3", [values] * 3, errors)
    table = jaxfi.read_panel("made.tenv3", columns=["up", "up_error"])
    table.set_axis(["height", "sigma"], axis=1).to_csv("made.csv")
    expected = jaxfi.Trend(1000 * table["up"], jaxfi.WhiteNoise(), errors=1000 * table["up_error"]).fit(
        "exact"
    )
    for line in ("made.tenv3 --column up", "made.csv --errors sigma"):
        found = run(f"trend {line} {PLAIN} --scale 1000 --json").json
        assert (found["rate"], found["se"]) == pytest.approx((expected.params["rate"], expected.bse["rate"]))
    assert found["se"] < 0.6 * least_squares(1000 * values)[1]


@pytest.mark.slow
def test_files_with_and_without_error_bars_together(run, site):
    write_tenv3("made.tenv3", [site] * 3, np.where(DAYS % 2, 0.001, 0.002))
    rows = rows_of(run(f"trend site.mom made.tenv3 {PLAIN} --csv"))
    assert tuple(rows.loc["site.mom", ["rate", "se"]]) == pytest.approx(
        least_squares(site, DAYS >= JUMP), rel=1e-4
    )
    assert rows["rate"].notna().all()


@pytest.mark.slow
def test_offsets_and_outliers_are_found(run):
    values = positions(6, rate=3, jump=8)
    values[50] += 0.05
    write_mom("site.mom", values)
    found = run("trend site.mom --noise flicker+white --method reml --find-offsets --outliers --json").json
    assert [(one["date"], one["source"]) for one in found["offset_table"]] == [("2001-01-01", "found")]
    assert found["outliers"] == 1


@pytest.mark.slow
def test_flicker_beside_a_random_walk(run, site):
    found = run("trend site.mom --noise white+flicker+random-walk --method reml --scale 1000 --json").json
    assert (found["spectral_index"], found["spectral_index.flicker"]) == (-2, -1)
    assert found["lower"] < 3 < found["upper"]
    assert found["white_amplitude"] == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_steps_take_their_offsets_as_numbers(run):
    steps = np.arange(200)
    values = 0.5 * steps + 9 * (steps >= 120) + np.random.default_rng(7).normal(size=200)
    pd.Series(values, steps, name="x").rename_axis("step").to_csv("steps.csv")
    found = run(f"trend steps.csv {PLAIN} --offsets 120 --json").json
    expected = np.linalg.lstsq(np.array([steps, steps >= 120, steps >= 0]).T, values)[0][0]
    assert (found["rate"], found["unit"]) == (pytest.approx(expected), "units/step")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "line", "llf", "rate", "se"),
    [
        ("gnss_dobs_north.mom", "--scale 1000 --noise white", -9103.962, 3.05026, 0.00762547),
        ("psmsl_61_marseille.rlrdata", "--noise ar --column with_flagged", -8740.227, 1.31855, 0.0615305),
    ],
)
def test_real_files_agree_with_hector(run, data_dir, file, line, llf, rate, se):
    found = run(f"trend {line} --method exact --json", data_dir / "trends" / file).json
    assert found["llf"] == pytest.approx(llf, abs=0.05)
    assert found["rate"] == pytest.approx(rate, abs=se / 100)
    assert found["se"] == pytest.approx(se, rel=0.01)
