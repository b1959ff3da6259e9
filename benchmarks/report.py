"""Measurements as the tables and the plot in docs/."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def markdown(header, rows):
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in (header, ["---"] * len(header), *rows))


def ranges(table, apart=0):
    """A table of many designs as each column's least and greatest figure. The last `apart` rows stay as they are."""
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
    pooled, kept = rows[: len(rows) - apart], rows[len(rows) - apart :]
    _, *columns = zip(*pooled, strict=True)
    columns = [sorted((cell.split()[0] for cell in cells if cell), key=float) for cells in columns]
    return markdown(
        header, [[f"{len(pooled)} designs", *(f"{ends[0]} to {ends[-1]}" for ends in columns)], *kept]
    )


def publish(page, name, text):
    """Replace what stands between a page's two markers for `name`."""
    start, end, path = f"<!-- {name} -->", f"<!-- end of {name} -->", DOCS / page
    block = f"{start}\n\n{text}\n\n{end}"
    path.write_text(
        re.sub(f"{start}.*{end}", lambda _: block, path.read_text("utf-8"), flags=re.DOTALL), "utf-8"
    )


def _rounded(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def amount(value, unit):
    if value is None:
        return "not installed"
    return f"{_rounded(1000 * value)} ms" if unit == "s" and value < 1 else f"{_rounded(value)} {unit}"


def cells(row):
    if not row.peer:
        return [row.work, amount(row.ours, row.unit), "", ""]
    ratio = "" if row.ratio is None else f"{_rounded(row.ratio)}× " + ("faster" if row.faster else "as much")
    return [row.work, amount(row.ours, row.unit), f"{row.peer}: {amount(row.theirs, row.unit)}", ratio]


def table(rows):
    return markdown(["Work", "jaxfi", "Against", "Ratio"], map(cells, rows))


def plot(rows):
    import matplotlib.pyplot as plt

    rows = [row for row in rows if row.faster and row.ratio][::-1]
    figure, ax = plt.subplots(figsize=(9, 0.45 * len(rows) + 1), layout="constrained")
    labels = [f"{row.work.replace('`', '')}\nagainst {row.peer}" for row in rows]
    bars = ax.barh(labels, [row.ratio - 1 for row in rows], left=1, height=0.6)
    ax.bar_label(bars, [f"{_rounded(row.ratio)}×" for row in rows], padding=3)
    ax.set(xscale="log", xlabel="times faster than the peer", xlim=(1, 3 * max(row.ratio for row in rows)))
    ax.tick_params(axis="y", labelsize=8, length=0)
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / "images" / "speed.png", dpi=100)
