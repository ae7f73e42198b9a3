"""What the HTML pages share. Each is one file, with no script and no outside resource."""

import base64
from functools import cache
from typing import Any, NamedTuple

import jinja2

from ..analysis.result import Result
from ..base.files import PathLike, whole_file
from ..tree.rules import labelled_rule
from . import words
from .picture import Picture
from .tables import findings_table


class Image(NamedTuple):
    source: str
    inches: float

    @classmethod
    def of(cls, drawn: Picture) -> "Image":
        media = "svg+xml" if drawn.kind == "svg" else drawn.kind
        return cls(
            f"data:image/{media};base64,{base64.b64encode(drawn.data).decode()}", drawn.width
        )


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(template: str, values: dict[str, Any]) -> str:
    return _templates().get_template(template).render(values)


def write_page(template: str, values: dict[str, Any], path: PathLike) -> None:
    html = render(template, values)
    with whole_file(path) as draft:
        draft.write_text(html, encoding="utf-8", errors="replace")


def subgroup_rows(result: Result, scale: str) -> list[dict[str, Any]]:
    """All patients and each leaf, as the cells of a table."""
    table, rows = findings_table(result, scale), []
    for node, (_, row) in zip(table.index, table.iterrows(), strict=True):
        shrunk = result.shifts and node != 1 and not row["flag"]
        rows.append(
            {
                "node": node,
                "rule": labelled_rule(result.tree, node),
                "treated": row["n_treated"],
                "control": row["n_control"],
                "effect": "no estimate" if row["flag"] else words.effect(row),
                "interval": row["flag"] or words.interval(row),
                "shrunk": words.effect(row, "shrunk") if shrunk else "",
                "verdict": words.verdict(result, row, scale),
                "flagged": bool(row["flag"]),
                "lost": (row.get("lost_treated", 0), row.get("lost_control", 0)),
            }
        )
    return rows
