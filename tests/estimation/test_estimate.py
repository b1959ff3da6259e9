import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxfi
from tests.dense import simulated

PANEL = simulated(jaxfi.Params(0.2, [-0.4]), 100, 3) + 5
SLOW_METHODS = [
    pytest.param(name, marks=pytest.mark.slow) for name in ("mpl", "fox-taqqu", "css", "two-step")
]


@pytest.mark.parametrize("method", [pytest.param("exact", marks=pytest.mark.slow), "whittle", *SLOW_METHODS])
def test_under_jit_and_vmap_it_is_the_models_fit(method, x64):
    found = jax.jit(jax.vmap(lambda x: jaxfi.estimate(x, p=1, method=method)))(PANEL)
    assert found.converged.all()
    for row, y in enumerate(PANEL):
        result = jaxfi.ARFIMA(y, p=1, diff=0).fit(method)
        one = jax.tree.map(lambda leaf, row=row: leaf[row], found)
        np.testing.assert_allclose(
            [*one.beta, one.params.d, *one.params.ar, one.params.sigma2], result.params, atol=1e-5
        )
        np.testing.assert_allclose([one.se.d, *one.se.ar], result.bse[["d", "ar.L1"]], rtol=1e-4)
        assert one.loglik == pytest.approx(result.llf, abs=1e-7)


@pytest.mark.parametrize(
    "options",
    [
        {},
        pytest.param({"p": 1, "method": "whittle"}, marks=pytest.mark.slow),
        pytest.param({"p": 1, "method": "two-step"}, marks=pytest.mark.slow),
        pytest.param({"volatility": jaxfi.ARCH(1)}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_the_estimate_is_differentiable_in_the_data(options, x64):
    def loss(x):
        found = jaxfi.estimate(x, **options)
        return found.params.d + found.beta[0] + jnp.sum(found.params.ar) + found.params.sigma2

    evaluate = jax.jit(jax.value_and_grad(loss))
    y, direction = PANEL[0], np.random.default_rng(0).normal(size=100)
    difference = (evaluate(y + 1e-3 * direction)[0] - evaluate(y - 1e-3 * direction)[0]) / 2e-3
    assert evaluate(y)[1] @ direction == pytest.approx(float(difference), abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"p": 1, "method": "whittle"}], ids=str)
def test_the_standard_errors_and_the_likelihood_are_differentiable_too(options, x64):
    y, direction = PANEL[0], np.random.default_rng(0).normal(size=100)

    def along(step):
        found = jaxfi.estimate(y + step * direction, **options)
        outputs = jnp.hstack([found.loglik, found.se.d, found.se.ar, found.cov[0, 0]])
        return outputs, outputs

    evaluate = jax.jit(jax.jacrev(along, has_aux=True))
    difference = (evaluate(1e-3)[1] - evaluate(-1e-3)[1]) / 2e-3
    np.testing.assert_allclose(evaluate(0.0)[0], difference, rtol=1e-2, atol=1e-5)


@pytest.mark.slow
def test_the_estimate_has_a_second_derivative_in_the_data(x64):
    y, direction = PANEL[0], np.random.default_rng(0).normal(size=100)
    slope = jax.grad(lambda step: jaxfi.estimate(y + step * direction, method="whittle").params.d)
    evaluate = jax.jit(lambda step: jax.jvp(slope, (step,), (1.0,)))
    difference = (evaluate(1e-3)[0] - evaluate(-1e-3)[0]) / 2e-3
    assert evaluate(0.0)[1] == pytest.approx(float(difference), rel=1e-2)


@pytest.mark.slow
def test_float32_batches_and_failures():
    panel = np.stack([PANEL[0], np.ones(100), np.r_[np.nan, PANEL[0, 1:]], np.arange(100.0) ** 2 + PANEL[0]])
    found = jaxfi.estimate(panel.astype(np.float32))
    assert {leaf.dtype.name for leaf in jax.tree.leaves(found)} == {"float32", "bool"}
    assert found.params.d[0] == pytest.approx(jaxfi.ARFIMA(panel[0]).fit().params["d"], abs=1e-3)
    assert found.converged[:3].tolist() == [True, False, False]
    assert np.isnan(found.params.d[1:3]).all()
    assert found.boundary[np.array([0, 3])].tolist() == [False, True]


@pytest.mark.parametrize(
    ("x", "options", "cause"), [(PANEL[0, :4], {}, "too short"), (PANEL[0], {"p": -1}, "order")]
)
def test_what_is_known_before_tracing_raises(x, options, cause):
    with pytest.raises(jaxfi.InputError, match=cause):
        jaxfi.estimate(x, **options)


@pytest.mark.slow
def test_a_batched_fit_lowers_for_cuda_with_no_host_callback():
    fit = jax.jit(jax.vmap(lambda x: jaxfi.estimate(x, p=1, q=1).params.d))
    exported = jax.export.export(fit, platforms=["cuda"])(jax.ShapeDtypeStruct((8, 100), np.float32))
    assert exported.platforms == ("cuda",)
    calls = re.findall(r"custom_call @(\w+)", exported.mlir_module())
    assert not [name for name in calls if "callback" in name or "lapack" in name]


GAPPY = np.where(np.isin(np.arange(100), [30, 31, 99]), np.nan, PANEL[0])
EXOG = np.random.default_rng(0).normal(size=(2, 100))


@pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("exact", {"process": jaxfi.FGN(), "trend": "ct", "fixed": {"x1": 0.5, "const": 5.0}}),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                ("reml", {"p": 1, "seasonal": (1, 0, 0, 4), "fixed": {"d": 0.2}}),
                ("exact", {"memory": [jaxfi.Seasonal(4), jaxfi.Cycle()]}),
                ("whittle", {"memory": [jaxfi.Seasonal(4)], "noise": True, "fixed": {"sigma2.noise": 0.3}}),
                ("reml", {"process": jaxfi.WhiteNoise()}),
            ]
        ),
    ],
)
def test_with_gaps_seasons_fixed_values_and_any_family_it_is_the_models_fit(method, options, x64):
    y, mask = (PANEL[0], None) if method == "whittle" else (GAPPY, ~np.isnan(GAPPY))
    traced = jax.jit(
        lambda y, mask: jaxfi.estimate(y, method=method, exog=EXOG, mask=mask, max_gaps=3, **options)
    )
    found, result = traced(y, mask), jaxfi.fit_many([y], method=method, exog=EXOG.T, diff=0, **options)[0]
    assert found.converged
    assert found.loglik == pytest.approx(result.llf, abs=1e-6)
    for ours, theirs in zip(jax.tree.leaves(found.params), jax.tree.leaves(result.process), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-4)
    np.testing.assert_allclose(found.beta, result.params[: len(found.beta)], atol=1e-5)
    np.testing.assert_allclose(found.cov, result.cov_params(), rtol=2e-3, atol=1e-7)
