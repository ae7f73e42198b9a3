"""The paper's box plots of the MSE."""

import math
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from ..base.errors import InputError
from ..base.files import PathLike, whole_file


def box_plots(results: pd.DataFrame, path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"Cannot draw to {path}: its name must end in .png, .pdf or .svg.")
    if results.empty:
        raise InputError("The study has no results to draw yet.")
    cells = list(results.groupby(["setting", "n"], sort=False))
    methods = list(results["method"].unique())
    across = min(len(cells), 3)
    down = math.ceil(len(cells) / across)
    size = (1.5 + 3.8 * across, down * (1.1 + 0.3 * len(methods)))
    figure = Figure(size, layout="constrained")
    panels = figure.subplots(down, across, sharey=True, squeeze=False).ravel()
    for panel, ((setting, n), fits) in zip(panels, cells, strict=False):
        for place, method in enumerate(methods):
            errors = fits.loc[fits["method"] == method, "mse"]
            panel.boxplot(
                errors.dropna(),
                positions=[place],
                orientation="horizontal",
                widths=0.6,
                patch_artist=True,
                manage_ticks=False,
                boxprops={"facecolor": "#bcd9f0"},
                medianprops={"color": "black"},
                flierprops={"markersize": 2, "markeredgecolor": "#666666"},
            )
            if failed := errors.isna().sum():
                where = panel.get_yaxis_transform()
                panel.text(0.99, place, f"{failed} failed", transform=where, ha="right", size=8)
        panel.set_title(f"{setting}, n = {n}", parse_math=False)
        panel.set_xlabel("MSE of the effects")
        panel.set_xlim(left=0)
        panel.locator_params(axis="x", nbins=5)
        panel.set_yticks(range(len(methods)), methods, parse_math=False)
        panel.set_ylim(len(methods) - 0.4, -0.6)
        panel.grid(axis="x", color="#dddddd")
    for panel in panels[len(cells) :]:
        panel.set_visible(False)
    with whole_file(path) as draft:
        figure.savefig(draft, dpi=130)
