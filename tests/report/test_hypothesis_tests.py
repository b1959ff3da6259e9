import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import jaxfi

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(100, 2)), columns=["a", "a-b, [1]"])
Y = 1 + X @ [0.5, 0.2] + RNG.normal(size=100)
OLS = sm.OLS(Y, sm.add_constant(X)).fit()


def fit(exog=X, method="exact", y=Y, **options):
    return jaxfi.ARFIMA(y, exog=exog, **{"diff": 0} | options).fit(method)


@pytest.mark.parametrize(
    ("restrictions", "matrix", "values"),
    [
        ("a", [[0, 1, 0]], [0]),
        ("a = 0.4, const = 1e0", [[0, 1, 0], [1, 0, 0]], [0.4, 1]),
        ("-a + 2 * a-b, [1] = const - .5", [[-1, -1, 2]], [-0.5]),
        ("a = a-b, [1] = 0", [[0, 1, 0], [0, 0, 1]], [0, 0]),
        (["a", "const = 1"], [[0, 1, 0], [1, 0, 0]], [0, 1]),
        ({"a-b, [1]": 0.1}, [[0, 0, 1]], [0.1]),
        (([[1, 1, 0, 0, 0]], [2]), [[1, 1, 0]], [2]),
        (np.eye(5)[1:3], [[0, 1, 0], [0, 0, 1]], [0, 0]),
    ],
)
def test_wald_is_that_of_least_squares_under_white_noise(restrictions, matrix, values):
    found = fit(method="reml", fixed={"d": 0}).wald_test(restrictions)
    expected = OLS.wald_test((np.array(matrix), np.array(values)), use_f=False, scalar=True)
    assert (found.statistic, found.pvalue, found.df) == pytest.approx(
        (expected.statistic, expected.pvalue, len(values))
    )


def test_the_likelihood_ratio_is_that_of_least_squares():
    found = fit(fixed={"d": 0}).lr_test(fit(None, fixed={"d": 0}))
    assert (found.statistic, found.pvalue, found.df) == pytest.approx(
        OLS.compare_lr_test(sm.OLS(Y, Y**0).fit())
    )


def test_the_restricted_likelihood_tests_d_across_one_half():
    free, null = (jaxfi.ARFIMA(Y.cumsum(), fixed=fixed).fit("reml") for fixed in (None, {"d": 0}))
    assert free.lr_test(null).statistic == pytest.approx(2 * (free.llf - null.llf))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: fit().wald_test("ar.L1 = 0"), "parameters are const"),
        (lambda: fit().wald_test("a ="), "Cannot read"),
        (lambda: fit().wald_test(""), "Cannot read"),
        (lambda: fit().wald_test({"b": 0}), "no parameter 'b'"),
        (lambda: fit().wald_test([1, 0]), "a column for each"),
        (lambda: fit().wald_test("a = 0, 2 * a = 1"), "repeat or contradict"),
        (lambda: fit(fixed={"d": 0}).wald_test("d = 0.2"), "no standard error"),
        (lambda: fit(method="bayes").wald_test("d"), "draws"),
        (lambda: fit().lr_test(fit(None, y=Y + 1)), "different data"),
        (lambda: fit().lr_test(fit(diff=1, fixed={"d": 1})), "diff=1 for both"),
        (lambda: fit().lr_test(fit(method="reml", fixed={"d": 0})), "different methods"),
        (lambda: fit(method="reml").lr_test(fit(None, "reml")), "same trend and regressors"),
        (lambda: fit(None).lr_test(fit()), "larger one"),
        (lambda: fit(fixed={"d": 0}).lr_test(fit(None, fixed={"d": 0.1})), "nested"),
        (lambda: fit().lr_test(fit(X * 2, fixed={"d": 0})), "nested"),
        (lambda: fit().lr_test(fit(None).apply(Y)), "other data"),
        (lambda: fit().lr_test(3), "result of fitting"),
    ],
)
def test_what_cannot_be_tested_is_refused(call, cause):
    with pytest.raises(jaxfi.InputError, match=cause):
        call()


def test_a_panel_has_intervals_and_pvalues():
    many = jaxfi.fit_many([Y, Y.cumsum()])
    assert list(many.conf_int()["d"]) == ["lower", "upper"]
    np.testing.assert_allclose(
        many.conf_int(0.1)["d"].T, stats.norm.interval(0.9, many.params["d"], many.bse["d"])
    )
    np.testing.assert_allclose(many.pvalues, 2 * stats.norm.sf(np.abs(many.params / many.bse)))
