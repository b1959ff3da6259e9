import re
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxfi
from jaxfi.numerics import linalg
from jaxfi.runtime.accelerator import IS_FORCED

pytestmark = [pytest.mark.inner, pytest.mark.usefixtures("x64")]

ROOTS = np.random.default_rng(0).normal(size=(2, 3, 4, 6))
WITHOUT_LAPACK = (linalg.inverse, linalg.log_determinant)
PAIRS = {
    "solve": (
        lambda a: linalg.solve(a + jnp.triu(a), a[0]),
        lambda a: jnp.linalg.solve(a + jnp.triu(a), a[0]),
    ),
    "inverse": (linalg.inverse, jnp.linalg.inv),
    "cholesky": (linalg.cholesky, jnp.linalg.cholesky),
    "logdet": (lambda a: linalg.inverse_and_logdet(a)[1], lambda a: jnp.linalg.slogdet(a)[1]),
}


def second_derivatives(function):
    return jax.jit(jax.vmap(jax.vmap(jax.hessian(lambda root: jnp.sin(function(root @ root.T)).sum()))))


def batched_lapack_calls(function):
    calls = re.findall(r"custom_call @lapack.*: \(tensor<([\dx]+)xf", function.lower(ROOTS).as_text())
    return [shape for shape in calls if shape.count("x") > 1]


@pytest.mark.parametrize("name", PAIRS)
def test_a_batch_has_the_derivatives_of_jaxs_own_and_no_batched_call_on_a_cpu(name):
    ours, theirs = map(second_derivatives, PAIRS[name])
    np.testing.assert_allclose(ours(ROOTS), theirs(ROOTS), rtol=1e-8, atol=1e-10)
    assert batched_lapack_calls(theirs)
    assert bool(batched_lapack_calls(ours)) == (IS_FORCED and PAIRS[name][0] not in WITHOUT_LAPACK)


@pytest.mark.parametrize("function", [linalg.eigenvalues, linalg.log_determinant])
def test_leading_axes_give_numpys_values_with_no_batched_call_on_a_cpu(function):
    traced = jax.jit(lambda roots: function(roots @ roots.mT))
    np.testing.assert_allclose(traced(ROOTS), function(ROOTS @ ROOTS.mT), rtol=1e-10)
    assert bool(batched_lapack_calls(traced)) == (IS_FORCED and function not in WITHOUT_LAPACK)


def test_nothing_else_calls_lapack_under_a_trace():
    call = re.compile(
        r"\b(jnp|xp|lax)\.linalg\.(?!diagonal|norm)|jax\.scipy\.linalg import (?!toeplitz$)", re.M
    )
    sources = Path(jaxfi.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if call.search(path.read_text("utf-8"))] == ["linalg.py"]
