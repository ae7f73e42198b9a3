"""The report: one HTML file, with no script, no outside resource and no patient rows."""

import base64
import math
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from ..analysis.result import Result
from ..base.errors import RUnavailableError
from ..base.files import PathLike, whole_file
from ..tree.rules import labelled_rule
from . import diagnostics, picture, text
from .forest_plot import forest_plot
from .picture import Picture
from .readings import readings
from .tables import findings_table


class Image(NamedTuple):
    source: str
    width: str


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _findings(result: Result, scale: str) -> dict[str, Any]:
    """What the report and a notebook both show."""
    table = findings_table(result, scale)
    rows = [
        {
            "node": node,
            "rule": labelled_rule(result.tree, node),
            "treated": row["n_treated"],
            "control": row["n_control"],
            "effect": "no estimate" if row["flag"] else text.effect(row),
            "interval": row["flag"] or text.interval(row),
            "direction": picture.direction(row, scale),
            "flagged": bool(row["flag"]),
        }
        for node, (_, row) in zip(table.index, table.iterrows(), strict=True)
    ]
    return {
        "answer": text.answer(result),
        "effect_name": text.effect_name(result, scale),
        "coverage": text.coverage(result),
        "interval_note": text.interval_note(result),
        "rows": rows,
        "left_out": text.left_out_lines(result),
        "cautions": result.about.cautions,
        "notes": result.about.notes,
        "counts": text.count_lines(result),
    }


def notebook_html(result: Result) -> str:
    return _templates().get_template("notebook.html").render(_findings(result, result.scale))


def _pictures(result: Result, scale: str, scan: pd.DataFrame | None) -> dict[str, Picture]:
    found = {}
    with suppress(RUnavailableError):  # a saved model can be reported without R
        found["tree"] = picture.tree_picture(result, "svg", scale=scale, titled=False)
    found["forest"] = forest_plot(result, scale).picture("svg")
    if result.curves:
        found["survival"] = diagnostics.survival_plot(result).picture("svg")
    if result.tree.splits and result.calibration is not None:
        found["stability"] = diagnostics.stability_plot(result).picture("svg")
    if scan is not None and not scan.empty:
        # In pixels, since a curve's points would give away each patient's value.
        found["scan"] = diagnostics.scan_plot(result, scan).picture("png", 200)
    # Without a score, two candidates make a chart of one point.
    fewest = 3 if math.isnan(result.path.steps[0].score) else 2
    if len(result.path.steps) >= fewest:
        found["pruning"] = diagnostics.pruning_plot(result).picture("svg")
    return found


def _image(drawn: Picture) -> Image:
    media = "svg+xml" if drawn.kind == "svg" else drawn.kind
    data = base64.b64encode(drawn.data).decode()
    return Image(f"data:image/{media};base64,{data}", f"{drawn.width:.2f}in")


def write_report(result: Result, path: PathLike, scale: str, scan: pd.DataFrame | None) -> None:
    """`scan` is that of the topmost cut, where the patients are at hand."""
    images = {name: _image(drawn) for name, drawn in _pictures(result, scale, scan).items()}
    names = [column.label or column.name for column in result.tree.columns]
    returns = result.calibration.returns if "stability" in images and result.calibration else {}
    roles = ["outcome", "treatment", "treated", "control", "family", "event", "horizon"]
    roles += ["exposure", "cluster", "strata"]
    page = _templates().get_template("report.html")
    html = page.render(
        _findings(result, scale),
        title=picture.title_of(result),
        method=f"{result.method} ({text.method_line(result)})",
        n=result.n,
        images=images,
        readings=readings(result),
        colour_note=picture.colour_note(scale),
        tests=[(names[j], text.p_text(p)) for j, p in result.tests.get(1, ())],
        returns=[
            (labelled_rule(result.tree, 2 * node), f"{share:.0%}")
            for node, share in sorted(returns.items())
        ],
        roles={name: value for name in roles if (value := getattr(result.about, name)) is not None},
        covariates=result.about.covariates or [column.name for column in result.tree.columns],
        settings={name: repr(value) for name, value in result.settings.items()},
        versions=result.versions,
    )
    with whole_file(path) as draft:
        draft.write_text(html, encoding="utf-8")
