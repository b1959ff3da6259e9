"""The examples in the public docstrings run, and print what they show."""

import doctest
import inspect

import jax
import pytest

import jaxfi


def documented():
    for name in jaxfi.__all__:
        thing = getattr(jaxfi, name)
        members = vars(thing).items() if inspect.isclass(thing) else ()
        for label, one in [(name, thing), *((f"{name}.{member}", one) for member, one in members)]:
            if callable(one) and ">>>" in (one.__doc__ or ""):
                yield pytest.param(label, one.__doc__, id=label)


@pytest.mark.parametrize(("name", "text"), list(documented()))
def test_example(name, text):
    example = doctest.DocTestParser().get_doctest(text, {"jax": jax, "jaxfi": jaxfi}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert attempted
    assert not failed
