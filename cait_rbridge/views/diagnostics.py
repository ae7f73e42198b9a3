"""Charts of how the tree came about, and of survival in its leaves."""

import math

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..analysis.result import Result
from ..base.errors import InputError
from ..tree.rules import labelled_rule
from .figure import LINE, PLAIN, Chart, new_chart, tidy, wrap
from .picture import FILLS, INKS
from .tables import path_table, stability_table

_SCORES = {
    "validation": "Held-out score (higher is better)",
    "cv": "Cross-validated error (lower is better)",
}
_MOST_COVARIATES = 15


def pruning_plot(result: Result) -> Chart:
    """The selection's score, or without one the statistic at which each tree is pruned."""
    path = path_table(result)
    leaves, chosen = path["internal"].map(len).to_numpy() + 1, result.path.chosen
    label = _SCORES.get(result.settings["selection"])
    # A tree gives way at the next one's threshold; the root never does.
    values = (path["score"] if label else path["threshold"].shift(-1)).to_numpy(float)
    chart = new_chart(2.9)
    axes = tidy(chart.subplots())
    axes.plot(leaves, values, "o-", color=INKS[1], markersize=4)
    axes.axvline(leaves[chosen], color=INKS[-1], linestyle="--", label="chosen tree")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_xlim(0.5, leaves.max() + 0.5)
    if not label:
        axes.set_ylim(bottom=0)
    axes.set_xlabel("Leaves", **PLAIN)
    axes.set_ylabel(label or "Mean statistic of the weakest branch", **PLAIN)
    axes.legend(fontsize=9, frameon=False)
    return chart


def scan_plot(result: Result, scan: pd.DataFrame) -> Chart:
    tree, node = result.tree, scan.attrs["node"]
    column = next(column for column in tree.columns if column.name == scan.attrs["covariate"])
    if scan.empty:
        raise InputError(
            f"No cut of {column.name!r} leaves enough patients on both sides of node {node}."
        )
    numeric = column.kind == "numeric"
    x = scan["cut"].to_numpy(float) if numeric else np.arange(len(scan))
    title = wrap(f"In {labelled_rule(tree, node)}", 90)
    chart = new_chart(2.9 + LINE * title.count("\n"))
    axes = tidy(chart.subplots())
    axes.plot(x, scan["statistic"], "o-" if len(x) < 60 else "-", color=INKS[1], markersize=3)
    if column.dates:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.xaxis.set_major_formatter(lambda cut, _: str(column.date_at(cut))[:10])
    if not numeric:
        names = [wrap(f"up to {level}", max(80 // len(x), 6)) for level in scan["cut"]]
        axes.set_xticks(x, names, **PLAIN)
        axes.set_xlim(-0.5, len(x) - 0.5)
    if (split := tree[node].split) and tree.columns[split.column] == column:
        peak = (split.cut or 0.0) if numeric else x[scan["statistic"].argmax()]
        axes.axvline(peak, color=INKS[-1], linestyle="--", label="chosen cut")
        axes.legend(fontsize=9, frameon=False)
    axes.set_ylim(bottom=0)
    axes.set_title(title, loc="left", **PLAIN)
    axes.set_xlabel(wrap(f"Cut in {column.label or column.name}", 90), **PLAIN)
    axes.set_ylabel("Split statistic", **PLAIN)
    return chart


def stability_plot(result: Result) -> Chart:
    assert result.calibration is not None
    labels = {column.name: column.label or column.name for column in result.tree.columns}
    table = stability_table(result)
    rest, table = len(table) - _MOST_COVARIATES, table.head(_MOST_COVARIATES)
    names = [wrap(labels[name], 36) for name in table.index]
    lines = max(name.count("\n") for name in names) + 1.7
    chart = new_chart(1.0 + LINE * lines * len(names))
    axes, y = tidy(chart.subplots()), np.arange(len(names))
    axes.barh(y, table["used"], 0.7, color=FILLS[1], label="anywhere in the tree")
    axes.barh(y, table["first"], 0.35, color=INKS[1], label="in the first split")
    axes.set_yticks(y, names, **PLAIN)
    axes.set(xlim=(0, 1), ylim=(len(y) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    more = f" ({rest} rarer ones are not shown)" if rest > 0 else ""
    share = f"Share of {result.calibration.resamples} resamples that split on the covariate{more}"
    axes.set_xlabel(wrap(share, 70), **PLAIN)
    chart.legend(loc="outside upper right", ncols=2, fontsize=9, frameon=False)
    return chart


def survival_plot(result: Result) -> Chart:
    """A panel for all patients, then one a leaf."""
    if not result.curves:
        raise InputError("There are no survival curves: this model was fitted without an event.")
    about, nodes = result.about, list(dict.fromkeys([1, *result.tree.leaves]))
    across = 2 if len(nodes) == 4 else min(len(nodes), 3)
    down = math.ceil(len(nodes) / across)
    titles = [wrap(labelled_rule(result.tree, node), 84 // across) for node in nodes]
    chart = new_chart(0.7 + down * (2.1 + LINE * max(title.count("\n") for title in titles)))
    panels = chart.subplots(down, across, sharey=True, squeeze=False).ravel()
    for axes, node, title in zip(panels, nodes, titles, strict=False):
        curves = result.curves[node]
        for values, ink, line in ((curves.treated, INKS[1], "-"), (curves.control, "black", "--")):
            axes.step(curves.times, values, where="post", color=ink, linestyle=line, linewidth=1.2)
        tidy(axes).set(xlim=(0, about.horizon), ylim=(0, 1.02))
        axes.locator_params(axis="x", nbins=4)
        axes.set_title(f"{title}\n(n = {result.tree[node].n})", **PLAIN)
    for axes in panels[len(nodes) :]:
        axes.set_visible(False)
    arms = [wrap(f"treated: {about.treated}", 45), wrap(f"control: {about.control}", 45)]
    legend = chart.legend(panels[0].lines, arms, loc="outside upper center", ncols=2, frameon=False)
    for label in legend.get_texts():
        label.set(**PLAIN)
    chart.supxlabel(wrap(about.outcome, 90), **PLAIN)
    chart.supylabel("Share without the event", **PLAIN)
    return chart
