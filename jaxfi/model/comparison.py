"""Several fits side by side."""

from collections.abc import Hashable, Mapping, Sequence

from jaxfi.errors import InputError
from jaxfi.model.result import ARFIMAResult, record_of
from jaxfi.report.rendering import Summary
from jaxfi.report.side_by_side import side_by_side


def compare(results: Sequence[ARFIMAResult] | Mapping[Hashable, ARFIMAResult]) -> Summary:
    """A table with a column for each fit: its estimates over their standard errors, and its criteria.

    Print it, or use its `as_latex` or `as_html`. Its notes say which likelihoods cannot be compared.

    Args:
        results: A list of fitted results, or a dict that names them.
    """
    if isinstance(results, Sequence):
        results = {f"({number})": result for number, result in enumerate(results, start=1)}
    if (
        not isinstance(results, Mapping)
        or not results
        or not all(isinstance(one, ARFIMAResult) for one in results.values())
    ):
        raise InputError(
            "compare needs a list or a dict of fitted results, as in compare([result1, result2])."
        )
    return side_by_side([str(name) for name in results], [record_of(result) for result in results.values()])
