"""The report: one HTML file, with no script, no outside resource and no patient rows."""

import base64
import math
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import jinja2
import pandas as pd

from ..errors import InputError, RUnavailableError
from ..result import Result
from . import picture, text
from .files import PathLike, whole_file
from .picture import Picture
from .rules import labelled_rule
from .tables import effects_table

if TYPE_CHECKING:
    from ..fitted import TreeModel
    from ..model import CAIT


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


def _findings(result: Result, subgroups: pd.DataFrame, scale: str) -> dict[str, Any]:
    """What the report and a notebook both show."""
    overall = effects_table(result, [1], scale)
    table = pd.concat([overall, subgroups]) if result.tree.splits else overall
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
        "warnings": result.about.warnings,
    }


def notebook_html(model: "TreeModel") -> str:
    subgroups = model.subgroups()
    findings = _findings(model.result_, subgroups, "difference")
    return _templates().get_template("notebook.html").render(findings)


def _pictures(model: "CAIT", subgroups: pd.DataFrame, scale: str) -> dict[str, Picture]:
    result, found = model.result_, {}
    tree = result.tree
    with suppress(RUnavailableError):  # a saved model can be reported without R
        found["tree"] = picture.tree_picture(result, subgroups, "svg", scale=scale, titled=False)
    found["forest"] = model.plot_forest(scale=scale).picture("svg")
    if result.curves:
        found["survival"] = model.plot_survival().picture("svg")
    if tree.splits and result.settings["resamples"] != 0:
        with suppress(InputError):  # an honest fit that was saved without it
            found["stability"] = model.plot_stability().picture("svg")
    cut = [number for number, split in sorted(tree.splits.items()) if split.cut is not None]
    if cut:
        # In pixels, since a curve's points would give away each patient's value.
        with suppress(InputError):  # a saved model has no patients to scan
            found["scan"] = model.plot_scan(node=cut[0]).picture("png", 200)
    # Without a score, two candidates make a chart of one point.
    if len(result.path.steps) > 1 + math.isnan(result.path.steps[0].score):
        found["pruning"] = model.plot_pruning_path().picture("svg")
    return found


def _image(drawn: Picture) -> Image:
    media = "svg+xml" if drawn.kind == "svg" else drawn.kind
    data = base64.b64encode(drawn.data).decode()
    return Image(f"data:image/{media};base64,{data}", f"{drawn.width:.2f}in")


def write_report(model: "CAIT", path: PathLike, scale: str) -> None:
    subgroups = model.subgroups(scale)
    images = {name: _image(drawn) for name, drawn in _pictures(model, subgroups, scale).items()}
    result = model.result_
    names = [column.label or column.name for column in result.tree.columns]
    returns = result.calibration.returns if "stability" in images and result.calibration else {}
    roles = ["outcome", "treatment", "treated", "control", "family", "event", "horizon"]
    roles += ["exposure", "cluster", "strata"]
    page = _templates().get_template("report.html")
    html = page.render(
        _findings(result, subgroups, scale),
        title=picture.title_of(result),
        method=f"{result.method} ({text.method_line(result)})",
        n=result.n,
        images=images,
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
