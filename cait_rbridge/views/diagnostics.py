"""Charts of how the tree came about."""

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..analysis.result import Result
from ..base.errors import InputError
from ..tree.rules import labelled_rule
from .figure import BLUE, LINE, ORANGE, PALE_BLUE, PLAIN, Chart, new_chart, tidy, wrap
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
    axes.plot(leaves, values, "o-", color=BLUE, markersize=4)
    axes.axvline(leaves[chosen], color=ORANGE, linestyle="--", label="chosen tree")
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
    axes.plot(x, scan["statistic"], "o-" if len(x) < 60 else "-", color=BLUE, markersize=3)
    if column.dates:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.xaxis.set_major_formatter(lambda cut, _: str(column.date_at(cut))[:10])
    if not numeric:
        names = [wrap(f"up to {level}", max(80 // len(x), 6)) for level in scan["cut"]]
        axes.set_xticks(x, names, **PLAIN)
        axes.set_xlim(-0.5, len(x) - 0.5)
    if (split := tree[node].split) and tree.columns[split.column] == column:
        peak = (split.cut or 0.0) if numeric else x[scan["statistic"].argmax()]
        axes.axvline(peak, color=ORANGE, linestyle="--", label="chosen cut")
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
    axes.barh(y, table["used"], 0.7, color=PALE_BLUE, label="anywhere in the tree")
    axes.barh(y, table["first"], 0.35, color=BLUE, label="in the first split")
    axes.set_yticks(y, names, **PLAIN)
    axes.set(xlim=(0, 1), ylim=(len(y) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    more = f" ({rest} rarer ones are not shown)" if rest > 0 else ""
    share = f"Share of {result.calibration.resamples} resamples that split on the covariate{more}"
    axes.set_xlabel(wrap(share, 70), **PLAIN)
    chart.legend(loc="outside upper right", ncols=2, fontsize=9, frameon=False)
    return chart
