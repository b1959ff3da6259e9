"""Linear restrictions R params = q, from the ways in which users write them."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxfi.errors import InputError

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def parse_restrictions(given: Any, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(given, Mapping):
        if unknown := [name for name in given if name not in names]:
            raise InputError(f"There is no parameter {unknown[0]!r}. The parameters are {', '.join(names)}.")
        given = np.eye(len(names))[[names.index(name) for name in given]], list(given.values())
    texts = [given] if isinstance(given, str) else given
    if isinstance(texts, list | tuple) and texts and all(isinstance(text, str) for text in texts):
        rows = np.array([row for text in texts for row in _equations(text, names)])
        given = rows[:, :-1], -rows[:, -1]
    try:
        matrix, values = given if isinstance(given, tuple) else (given, 0)
        matrix = np.atleast_2d(np.asarray(matrix, float))
        values = np.broadcast_to(np.asarray(values, float).ravel(), len(matrix))
        if matrix.shape[1:] == (len(names),) and len(matrix) and np.isfinite([*matrix.flat, *values]).all():
            return matrix, values
    except (TypeError, ValueError):
        pass
    raise InputError(
        "Give the restrictions as text such as 'd = 0.4, ar.L1 = 0', as a dict of finite values, or as a matrix "
        f"with a column for each of {', '.join(names)}."
    )


def _equations(text: str, names: list[str]) -> list[np.ndarray]:
    """Rows of each parameter's weight and then a constant, which sum to zero."""
    # Names may hold any character, so the longest that fits is taken.
    stems = [name.partition("[")[0] for name in names]  # "ramp" will do for a lone "ramp[1970]".
    places = {
        name: at for own in (stems, names) for at, name in enumerate(own) if name and own.count(name) == 1
    }
    name = "|".join(map(re.escape, sorted(places, key=len, reverse=True)))
    term = re.compile(
        rf"\s*([-+])?\s*(?:(?:({_NUMBER})\s*\*?\s*)??({name})|({_NUMBER}))\s*(?=[-+=,]|$)([=,]?)"
    )
    rows: list[np.ndarray] = []
    sides, position, opens_side = [np.zeros(len(names) + 1)], 0, True
    while opens_side or position < len(text):
        if not (found := term.match(text, position)):
            if (word := re.match(r"[\s+-]*([A-Za-z][\w.]*)\s*(?:[-+=,]|$)", text[position:])) and word[
                1
            ] not in places:
                raise InputError(f"There is no parameter {word[1]!r}. The parameters are {', '.join(names)}.")
            raise InputError(
                f"Cannot read the restriction {text!r} from {text[position:][:20]!r} on. Write sums of parameters "
                f"and numbers, as in 'd = 0.4, x1 = 2 * x2'. The parameters are {', '.join(names)}."
            )
        sign, factor, parameter, constant, separator = found.groups()
        sides[-1][-1 if parameter is None else places[parameter]] += float(
            f"{sign or ''}{factor or constant or 1}"
        )
        position, opens_side = found.end(), bool(separator)
        if separator == "=":
            sides.append(np.zeros(len(names) + 1))
        elif separator or position == len(text):
            rows += sides if len(sides) == 1 else list(-np.diff(sides, axis=0))
            sides = [np.zeros(len(names) + 1)]
    return rows
