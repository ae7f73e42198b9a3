"""Write the summary that opens docs/results.md, from the tables below it on that page.

Usage: python scripts/summary_table.py PAGE
"""

import sys
from pathlib import Path

from pages import Row, markdown, publish, rows_of


def span(rows: list[Row], column: str) -> str:
    """The least and the greatest figure of a column, as the page prints them."""
    figures = sorted((row[column].split(" ±")[0] for row in rows), key=float)
    return " to ".join(dict.fromkeys([figures[0], figures[-1]]))


def is_null(row: Row) -> bool:
    """Whether the row's setting has one common effect."""
    name = row["setting"].strip("`")
    return name.endswith(("-null", "homogeneous"))


def summary(text: str) -> str:
    def table(name: str, null: bool | None = None) -> list[Row]:
        return [row for row in rows_of(text, name) if null is None or is_null(row) == null]

    def link(heading: str) -> str:
        return f"[{heading}](#{heading.lower().replace(',', '').replace(' ', '-')})"

    def null(*names: str) -> str:
        return span([row for name in names for row in table(name)], rejects)

    rejects, leaves, error = "test rejects", "leaves: coverage", "squared error, shrunk / plain"
    three, hard, arms = "Three questions", "Difficult trials", "Several arms"
    asked = [row for row in table("questions") if row["search alone"]]
    modelled = [row for row in table("dropout") if row["dropout"] == "`model`"]
    visits = [row for row in table("visits", null=True) if row["method"] == "visits"]
    even = [row for row in table("ordinal", null=True) if "uneven" not in row["setting"]]
    real, false = table("shrunk", null=False), table("shrunk", null=True)
    ratios = [row for row in table("power") if row["setting"].endswith("-2`")]

    def beside(rows: list[Row], ours: str, *others: str) -> str:
        return "; ".join([span(rows, ours), *(f"{name} {span(rows, name)}" for name in others)])

    groups = {
        "Type I error (nominal 0.05)": [
            ("with baseline risk and prespecified subgroups", null("level"), three),
            ("simulated and real trials", null("null"), "False subgroups"),
            ("ratios", null("ratios", "real-ratios"), "Ratio scales"),
            ("grades with proportional odds", span(even, rejects), "Ordinal outcomes"),
            ("three or four arms", null("arms-level"), arms),
            ("other designs", null("designs"), "Designs"),
            ("a model of dropout", span(modelled, rejects), "Dropout and drift"),
            ("a row a visit, with dropout", span(visits, rejects), "Visits"),
            ("difficult trials", span(table("hard", null=True), rejects), hard),
        ],
        "Power": [
            ("by risk or a prespecified subgroup", beside(asked, rejects, "search alone"), three),
            ("several arms: gain over pairwise fits", span(table("arms-power"), "gain"), arms),
            (
                "benchtm, differences",
                beside(table("forest"), "test rejects: CAIT", "grf"),
                "Beside the causal forest",
            ),
            ("benchtm, ratios", beside(ratios, "any split: CAIT", "MOB", "ctree"), "Ratio scales"),
        ],
        "Right tree": [
            (
                "the effect varies",
                beside(table("rivals", null=False), "right tree: CAIT", "MOB", "ctree"),
                "Beside the rivals",
            ),
        ],
        "Coverage (nominal 0.95)": [
            (
                "overall effect, ratios",
                span(table("ratios"), "overall: coverage"),
                "Ratio scales",
            ),
            ("overall effect, difficult trials", span(table("hard"), "overall: coverage"), hard),
            ("risk groups", span(table("risk-groups"), "coverage"), three),
            ("leaves, real effect modifier", span(real, leaves), "Intervals"),
            ("leaves, false split", span(false, leaves), "Intervals"),
            ("leaves, two modifiers", span(table("modifiers"), leaves), three),
            ("leaves, several arms", span(table("arms-power"), "after a split"), arms),
            ("leaves, difficult trials", span(table("hard"), leaves), hard),
            (
                "the worst prespecified subgroup, shrunk",
                span(table("named"), "in the worst subgroup"),
                "Prespecified subgroups",
            ),
        ],
        "Squared error, shrunk / plain": [
            ("real effect modifier", span(real, error), "Intervals"),
            ("false split", span(false, error), "Intervals"),
        ],
    }
    rows = [
        ["" if k else measure, case, figures, link(heading)]
        for measure, cases in groups.items()
        for k, (case, figures, heading) in enumerate(cases)
    ]
    return markdown(["measure", "case", "range over the settings", "details"], rows)


def main(page: str) -> None:
    publish({"summary": summary(Path(page).read_text(encoding="utf-8"))}, page)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
