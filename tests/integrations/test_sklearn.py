import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from jaxfi import InputError, JaxfiWarning
from jaxfi.integrations.sklearn import FractionalDifferencer
from tests.memory.oracles import binomial_weights, fractional_noise

X = np.column_stack([fractional_noise(0.1, 600, 1)[0], 100 + fractional_noise(1.2, 600, 1, seed=1)[0]])
FRAME = pd.DataFrame(X, pd.date_range("2000-01-01", periods=600), ["calm", "price"])
D = [0.3, 1.4]


def filtered(rows):
    return np.column_stack(
        [lfilter(binomial_weights(d, len(rows)), 1, x) for d, x in zip(D, rows.T, strict=True)]
    )


EXPECTED = filtered(X)


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize(("center", "level"), [("none", 0), ("first", X[0]), ("mean", X[:400].mean(axis=0))])
def test_a_split_changes_nothing_and_can_be_undone(center, level):
    differencer = FractionalDifferencer(D, center=center)
    train, test = differencer.fit_transform(X[:400]), differencer.transform(X[400:])
    assert_close(np.vstack([train, test]), filtered(X - level))
    assert_close(differencer.inverse_transform(train), X[:400])
    assert_close(differencer.inverse_transform(test), X[400:])
    assert_close(differencer.inverse_transform(differencer.transform(X)), X)


def test_rows_are_placed_by_their_values_their_dates_or_start():
    by_value = FractionalDifferencer(D).fit(X[:400])
    assert_close(by_value.transform(X[:200]), EXPECTED[:200])
    assert_close(by_value.transform(X[300:500], start=300), EXPECTED[300:500])
    # One new row that happens to equal the first is still a new row.
    assert_close(by_value.transform(X[:1]), filtered(np.vstack([X[:400], X[:1]]))[400:])
    by_date = FractionalDifferencer(D).set_output(transform="pandas").fit(FRAME[:400])
    middle = by_date.transform(FRAME[300:500])
    assert middle.index.equals(FRAME.index[300:500])
    assert_close(middle, EXPECTED[300:500])
    assert_close(by_date.inverse_transform(middle), X[300:500])


def test_append_moves_the_history_on():
    differencer = FractionalDifferencer(D).fit(FRAME[:400]).append(FRAME[400:500])
    assert_close(differencer.transform(FRAME[500:]), EXPECTED[500:])
    with pytest.raises(InputError, match="only later rows"):
        differencer.append(FRAME[450:])


def test_dates_that_would_leak_are_refused_and_a_gap_warns():
    differencer = FractionalDifferencer(D).fit(FRAME[200:400])
    with pytest.raises(InputError, match="TimeSeriesSplit"):
        differencer.transform(FRAME[:200])
    with pytest.warns(JaxfiWarning, match="skips the rows"):
        differencer.transform(FRAME[450:])
    with pytest.raises(InputError, match="do not shuffle"):
        differencer.fit(FRAME.sample(frac=1, random_state=0))


def test_chooses_d_from_the_data():
    np.testing.assert_allclose(FractionalDifferencer().fit(X).d_, [0.1, 1.2], atol=0.2)
    calm, price = FractionalDifferencer("stationary").fit(X).d_
    assert calm == 0
    assert 0.7 < price < 1.0


def test_in_a_pipeline():
    pipeline = make_pipeline(FractionalDifferencer(D), LinearRegression())
    scores = cross_val_score(pipeline, FRAME, EXPECTED @ [2.0, -1.0], cv=TimeSeriesSplit(2))
    np.testing.assert_allclose(scores, 1, atol=1e-12)


@pytest.mark.parametrize("d", ["best", [0.1, 0.2, 0.3], np.nan, None])
def test_bad_d(d):
    with pytest.raises(InputError, match="'stationary'"):
        FractionalDifferencer(d).fit(X)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_estimator_checks():
    unordered = ["check_methods_sample_order_invariance", "check_methods_subset_invariance"]
    results = check_estimator(
        FractionalDifferencer(0.4),
        expected_failed_checks=dict.fromkeys(unordered, "rows are in time order"),
        on_fail=None,
    )
    assert len(results) > 40
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []


def test_as_a_targets_transformer_it_predicts_the_next_rows_and_refuses_the_training_set():
    y = FRAME["price"]
    features = FractionalDifferencer(0.4).fit_transform(y.to_frame()) + 1e-6 * X[:, :1]
    model = TransformedTargetRegressor(
        LinearRegression(), transformer=FractionalDifferencer(0.4), check_inverse=False
    )
    model.fit(features[:500], y[:500])
    with pytest.warns(JaxfiWarning, match="straight after"):
        np.testing.assert_allclose(model.predict(features[500:]), y[500:], atol=1e-3)
    with pytest.raises(InputError, match="training set itself"):
        model.predict(features[:500])


def test_an_integer_index_places_rows_as_dates_do():
    frame, expected = FRAME.reset_index(drop=True), filtered(X)
    fitted = FractionalDifferencer(D).fit(frame[:400])
    np.testing.assert_allclose(fitted.transform(frame[200:450]), expected[200:450], atol=1e-8)
    np.testing.assert_allclose(
        fitted.transform(frame[400:].reset_index(drop=True)), expected[400:], atol=1e-8
    )
    with pytest.warns(JaxfiWarning, match="ends at 399 and these rows start at 410"):
        fitted.transform(frame[410:])
    with pytest.warns(JaxfiWarning, match="not in order"):
        fitted.transform(frame[400:].sample(frac=1, random_state=0))
    np.testing.assert_allclose(
        fitted.append(frame[400:500]).transform(frame[450:]), expected[450:], atol=1e-8
    )
