"""Show the memory estimators in the reference as the functions that they are once jaxfi is imported."""

import inspect

import griffe

from jaxfi.model import memory_functions


class PublishedFunctions(griffe.Extension):
    def on_module_members(self, *, mod, **_):
        if mod.path != memory_functions.__name__:
            return
        for name, function in vars(memory_functions).items():
            if "__signature__" in getattr(function, "__dict__", ()):
                parameters = map(_parameter, inspect.signature(function).parameters.values())
                docstring = griffe.Docstring(function.__doc__, parser="google")
                mod.set_member(
                    name,
                    griffe.Function(name, parameters=griffe.Parameters(*parameters), docstring=docstring),
                )


def _parameter(one):
    return griffe.Parameter(
        one.name,
        annotation=inspect.formatannotation(one.annotation),
        kind=griffe.ParameterKind[one.kind.name.lower()],
        default=None if one.default is one.empty else repr(one.default),
    )
