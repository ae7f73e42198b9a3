"""The forest plot: each subgroup's effect and interval, against the overall effect."""

import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ..analysis.result import Result
from ..tree.rules import labelled_rule
from . import text
from .figure import LINE, PLAIN, Chart, new_chart, tidy, wrap
from .picture import INKS, direction, no_effect
from .tables import findings_table


def forest_plot(result: Result, scale: str) -> Chart:
    table = findings_table(result, scale)
    rules = [labelled_rule(result.tree, node) for node in table.index]
    # Many long rules get a wider column, so that the chart keeps the shape of a page.
    for columns in (40, 60, 85, 115):
        names, room = [wrap(rule, columns) for rule in rules], columns * 0.0725
        lines = np.array([max(name.count("\n") + 1, 2) + 0.7 for name in names])
        if LINE * lines.sum() <= 1.1 * (room + 4.3) or max(map(len, rules)) <= 2 * columns:
            break
    middles = lines.cumsum() - lines / 2
    key = " The dashed line is the overall effect." if result.tree.splits else ""
    note = f"Effect: {text.effect_name(result, scale)}. {text.interval_note(result)}{key}"
    note = wrap(note, 115)
    chart = new_chart(LINE * (lines.sum() + note.count("\n")) + 0.9, room + 4.3)
    left, axes, right = chart.subplots(1, 3, sharey=True, width_ratios=[room, 2.2, 2.1])
    for y, name, (node, row) in zip(middles, names, table.iterrows(), strict=True):
        shown = f"{text.effect(row)} ({text.interval(row)})"
        if row["flag"]:
            shown = "no estimate"
            axes.text(
                0.5, y, wrap(row["flag"], 28), transform=axes.get_yaxis_transform(), size=8,
                ha="center", va="center", style="italic", backgroundcolor="white",
            )  # fmt: skip
        else:
            ink = "black" if node == 1 else INKS[direction(row, scale)]
            axes.plot([row["ci_low"], row["ci_high"]], [y, y], color=ink)
            axes.plot(row["effect"], y, "D" if node == 1 else "s", color=ink, markersize=5.5)
        sizes = f"{row['n_treated']} treated, {row['n_control']} control"
        left.text(0, y, name, va="center", **PLAIN).set_in_layout(False)
        right.text(0, y, f"{shown}\n{sizes}", va="center", **PLAIN).set_in_layout(False)
    for side, title in ((left, "Subgroup"), (right, f"Effect ({text.coverage(result)} interval)")):
        side.set_title(title, loc="left", weight="bold", **PLAIN)
        side.set_axis_off()
    axes.axvline(no_effect(scale), color="#999999", linewidth=0.8, zorder=0)
    if result.tree.splits and not table["flag"][1]:
        axes.axvline(table["effect"][1], color="black", ls="--", linewidth=0.8, zorder=0)
    if scale == "difference":
        axes.locator_params(axis="x", nbins=4)
    else:
        axes.set_xscale("log")
        low, high = axes.get_xlim()
        steps = (1,) if high / low > 50 else (1, 2, 5) if high / low > 4 else (1, 1.5, 2, 3, 5, 7)
        axes.xaxis.set_major_locator(LogLocator(subs=steps, numticks=6))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set(ylim=(lines.sum(), 0), yticks=[])
    tidy(axes).spines["left"].set_visible(False)
    chart.supxlabel(note, x=0.008, ha="left", **PLAIN | {"fontsize": 8})
    return chart
