import inspect

import numpy as np
import pytest

import jaxfi

Y = np.random.default_rng(0).normal(size=300)


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: jaxfi.ARFIMA(Y, order=(1, 0, 1)), "ARFIMA has no argument 'order'.*p=1, diff=1, q=2"),
        (lambda: jaxfi.ARFIMA(Y, d=0.3), "fixed={'d': 0.3}"),
        (lambda: jaxfi.ARFIMA(Y, vol="GARCH"), "volatility="),
        (lambda: jaxfi.ARFIMA(Y).fit(disp="off"), "fit has no argument 'disp'. Leave it out"),
        (lambda: jaxfi.GARCH(p=1, o=1, q=1), "GJR"),
        (lambda: jaxfi.EGARCH(o=0), r"gamma\[1\]"),
        (lambda: jaxfi.APARCH(delta=1.5), "fixed={'delta': 1.5}"),
        (lambda: jaxfi.FIGARCH(power=1), "FIAPARCH"),
    ],
)
def test_another_librarys_argument_gets_a_remedy(call, remedy):
    with pytest.raises(TypeError, match=remedy):
        call()


@pytest.mark.parametrize("order", [(1, 0, 1), (1, 1, 1), (2, 1, 0)])
def test_an_arima_order_in_place_of_p_gets_a_remedy(order):
    with pytest.raises(jaxfi.InputError, match="write p={}, diff={}, q={}".format(*order)):
        jaxfi.ARFIMA(Y, order)


def test_what_the_remedies_suggest_is_accepted():
    assert "ARFIMA(1,1,2)" in repr(jaxfi.ARFIMA(Y, p=1, diff=1, q=2, fixed={"d": 1}))
    for equation in (jaxfi.EGARCH(), jaxfi.APARCH()):
        assert len(jaxfi.ARFIMA(Y, volatility=equation, fixed={"gamma[1]": 0}).endog) == 300
    assert len(jaxfi.ARFIMA(Y, volatility=jaxfi.APARCH(), fixed={"delta": 1.5}).endog) == 300


def test_help_shows_the_true_arguments():
    assert list(inspect.signature(jaxfi.ARFIMA).parameters)[:3] == ["y", "p", "q"]
    assert list(inspect.signature(jaxfi.GARCH).parameters)[:2] == ["p", "q"]
