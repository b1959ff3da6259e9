"""Several fits side by side."""

from collections.abc import Hashable, Mapping, Sequence

from jaxfi.errors import InputError
from jaxfi.model.memory_results import MemoryEstimate
from jaxfi.model.result import ARFIMAResult, record_of
from jaxfi.model.result_estimates import JointEstimates, entry_of_joint
from jaxfi.report.rendering import Summary
from jaxfi.report.side_by_side import Entry, entry_of_d, entry_of_fit, side_by_side

Comparable = ARFIMAResult | JointEstimates | MemoryEstimate


def compare(results: Sequence[Comparable] | Mapping[Hashable, Comparable]) -> Summary:
    """A table with a column for each fit: its estimates over their standard errors, and its criteria.

    Print it, or use its `as_latex` or `as_html`. Its notes say which likelihoods cannot be compared.

    Args:
        results: A list of fitted results and of estimates of d, such as those of `gph`, or a dict that names them.
            An estimate for several series gets a column for each.
    """
    if isinstance(results, Sequence):
        results = {f"({number})": result for number, result in enumerate(results, start=1)}
    if (
        not isinstance(results, Mapping)
        or not results
        or not all(isinstance(one, Comparable) for one in results.values())
    ):
        raise InputError(
            "compare needs a list or a dict of fitted results or estimates of d, as in "
            "compare([result, jaxfi.gph(y)])."
        )
    return side_by_side(
        [column for name, result in results.items() for column in _columns(str(name), result)]
    )


def _columns(label: str, result: Comparable) -> list[tuple[str, Entry]]:
    if isinstance(result, ARFIMAResult):
        return [(label, entry_of_fit(record_of(result)))]
    if isinstance(result, JointEstimates):
        return [(label, entry_of_joint(result))]
    table = result.to_frame()
    return [
        (label if len(table) == 1 else f"{label} {name}", entry_of_d(d, se, m, result.method, result.nobs))
        for name, d, se, m in table[["d", "se", "m"]].itertuples()
    ]
