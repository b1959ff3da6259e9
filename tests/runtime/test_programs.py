"""Compiling with options that this release of XLA may not know."""

import jax
import jax.numpy as jnp

from jaxfi.runtime.programs import compile_with_known_options


class Recorded:
    """A lowered function that remembers the options with which it last compiled."""

    def __init__(self):
        self.lowered = jax.jit(jnp.sum).lower(jnp.ones(3))

    def compile(self, compiler_options=None):
        self.options = compiler_options
        return self.lowered.compile(compiler_options=compiler_options)


def test_an_unknown_option_does_not_cost_the_others():
    lowered, known = Recorded(), {"xla_backend_optimization_level": 0}
    program = compile_with_known_options(lowered, {"xla_no_such_option": True, **known})
    assert program(jnp.ones(3)) == 3
    assert lowered.options == known


def test_a_program_compiles_when_no_option_is_known():
    assert compile_with_known_options(Recorded(), {"xla_no_such_option": True})(jnp.ones(3)) == 3
