"""Classes that JAX can take apart."""

from typing import Any, TypeVar

import jax
import numpy as np

AnyArray = TypeVar("AnyArray", jax.Array, np.ndarray)
"""For a function that returns NumPy's arrays or JAX's, as it is given them."""


def register_fields(
    cls: type, fields: tuple[str, ...], static: tuple[str, ...] = (), optional: tuple[str, ...] = ()
) -> None:
    """Make a class a pytree that JAX can rebuild from placeholders, which its constructor would refuse.

    An `optional` tuple is None to JAX while it is empty, so that `in_axes` need not mention it.
    """

    def child(node: Any, name: str) -> Any:
        value = getattr(node, name)
        return None if name in optional and isinstance(value, tuple) and not value else value

    def flatten(node: Any) -> tuple[list, tuple]:
        children = [(jax.tree_util.GetAttrKey(name), child(node, name)) for name in fields]
        return children, tuple(getattr(node, name) for name in static)

    def unflatten(fixed: tuple, children: Any) -> Any:
        node: Any = object.__new__(cls)
        vars(node).update(zip((*fields, *static), (*children, *fixed), strict=True))
        vars(node).update({name: () for name in optional if getattr(node, name) is None})
        return node

    jax.tree_util.register_pytree_with_keys(cls, flatten, unflatten)
