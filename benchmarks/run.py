"""Time CAIT beside rpart's own C method and the peers, and print Markdown tables of ratios.

Words on the command line keep only the rows that contain one of them.
"""

import argparse
import os
import subprocess
import sys
from functools import cache
from pathlib import Path
from statistics import median
from typing import NamedTuple

NAMES = {
    "floor": "the floor",
    "command": "`cait fit`",
    "command_out": "`cait fit --out`",
    "command_plan": "`cait run` of three endpoints",
    "unadjusted": "unpruned fit, unadjusted",
    "da": "unpruned fit, DA",
    "ms": "unpruned fit, MS",
    "shrunk": "unpruned fit and `subgroups`",
    "fit": "default fit",
    "subgroups": "fit and `subgroups`",
    "named_subgroups": "fit and `named_subgroups`",
    "stability": "fit and `stability`",
    "report": "fit and `report`",
    "ratio": "fit on the ratio",
    "odds_ratio": "fit on the odds ratio",
    "hazard_ratio": "fit on the hazard ratio",
    "dropout": "fit with a model of dropout",
    "visits": "fit with 10 visits",
    "last_visit": "fit of the last visit",
    "anova": "C `anova`",
    "glmtree": "`glmtree`",
    "ctree": "`ctree` on scores",
    "CausalForestDML": "`CausalForestDML`",
}
HEADINGS = "seconds", "peak GB", "against", "seconds", "ratio", "target"
OUTCOMES = {"continuous": "", "long": "", "lost": ", 15% lost", "poisson": ", Poisson"}


class Case(NamedTuple):
    work: str
    rows: int
    covariates: int = 5
    outcome: str = "continuous"

    def __str__(self) -> str:
        return f"{NAMES[self.work]}{OUTCOMES.get(self.outcome, f', {self.outcome}')}, {self.size}"

    @property
    def size(self) -> str:
        return f"{self.rows:,} × {self.covariates:,}"


class Row(NamedTuple):
    """Our work, what it is set against, and the most that meets the target: ratio, and GB."""

    ours: Case
    other: Case
    ratio: float | None = None
    memory: float | None = None


def beside(peer: str, case: Case, most: float | None = None) -> Row:
    return Row(case, case._replace(work=peer), most)


FLOOR = Case("floor", 0)
TABLES = {
    "The command": [
        Row(Case("command", 500, 10), FLOOR, 2),
        Row(Case("command_out", 500, 10), FLOOR, 4),
        Row(Case("command_out", 50_000, 10), FLOOR, 10),
        beside("command_out", Case("command_plan", 1_000, 10), 2.5),
    ],
    "Against other methods": [
        beside("glmtree", Case("subgroups", 1_000, 15), 1 / 15),
        beside("ctree", Case("subgroups", 1_000, 15), 1),
        beside("glmtree", Case("fit", 500), 1 / 3),
        beside("CausalForestDML", Case("fit", 500), 1),
        beside("CausalForestDML", Case("fit", 5_000), 1),
    ],
    "Beyond the default fit": [
        beside("fit", Case("subgroups", 1_000, 15), 1.5),
        *(beside("fit", Case(w, 1_000, 15)) for w in ("named_subgroups", "stability", "report")),
        beside("fit", Case("ratio", 5_000, 10, "count")),
        beside("fit", Case("odds_ratio", 5_000, 10, "binary")),
        beside("fit", Case("hazard_ratio", 5_000, 10, "survival")),
        beside("fit", Case("dropout", 5_000, 10, "lost")),
        beside("fit", Case("dropout", 5_000, 10, "survival")),
    ],
    "Ten times the size": [
        *(
            Row(Case("fit", rows, covariates, outcome), Case("fit", 5_000, 10, outcome), 13)
            for outcome in ("continuous", "binary", "count", "survival")
            for rows, covariates in ((50_000, 10), (5_000, 100))
        ),
        Row(Case("fit", 1_000_000, 20), Case("fit", 100_000, 20), 13, 1.3),
        Row(Case("fit", 300, 5_000), Case("fit", 300, 500), 13, 1),
    ],
    "Visits": [
        beside("last_visit", Case("visits", 5_000, 10, "long"), 5),
        Row(Case("visits", 50_000, 10, "long"), Case("visits", 5_000, 10, "long"), 13),
    ],
    "The largest tree": [
        *(
            beside("anova", Case(work, rows, outcome=outcome), most if work != "da" else None)
            for work in ("unadjusted", "da")
            for outcome in ("continuous", "binary")
            for rows, most in ((5_000, 12), (100_000, 7))
        ),
        beside("anova", Case("ms", 500), 30),
        beside("anova", Case("ms", 600, outcome="binary"), 120),
        beside("anova", Case("ms", 600, outcome="poisson")),
        beside("unadjusted", Case("shrunk", 5_000)),
    ],
}


@cache
def measure(case: Case, turn: int) -> tuple[float, float]:
    """Seconds and peak GB. Rows share a case's measurement in each `turn`."""
    command = [sys.executable, str(Path(__file__).with_name("cases.py")), *map(str, case)]
    # An installed package has its bytecode.
    variables = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    variables |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, capture_output=True, text=True, env=variables)
    if done.returncode:
        sys.exit(f"{case} failed:\n{done.stderr}")
    seconds, memory = map(float, done.stdout.split())
    return seconds, memory / 1e9


def shown(ratio: float) -> str:
    return f"{ratio:.3g}" if ratio > 0.5 else f"1/{1 / ratio:.3g}"


def line(row: Row, rounds: int) -> str:
    """The two take turns, so that a drift in the machine's speed falls on both."""
    turns = [(*measure(row.ours, k), measure(row.other, k)[0]) for k in range(rounds)]
    seconds, memory, limit = map(median, zip(*turns, strict=True))
    ratios = sorted(ours / other for ours, _, other in turns)
    ratio, targets = median(ratios), []
    spread = f" ({shown(ratios[0])} to {shown(ratios[-1])})" * (rounds > 1)
    if row.ratio:
        targets.append(f"≤ {shown(row.ratio)}{', **missed**' * (ratio > row.ratio)}")
    if row.memory:
        targets.append(f"≤ {row.memory} GB{', **missed**' * (memory > row.memory)}")
    against = row.other.size if row.other.work == row.ours.work else NAMES[row.other.work]
    peak = f"{memory:.2f}" if memory else ""
    cells = row.ours, f"{seconds:.3g}", peak, against, f"{limit:.3g}", shown(ratio) + spread
    return f"| {' | '.join(map(str, cells))} | {'; '.join(targets)} |"


def main(words: list[str], rounds: int) -> None:
    for title, rows in TABLES.items():
        rows = [r for r in rows if any(w in f"{title} {r.ours} {r.other}" for w in words or [""])]
        if rows:
            print(f"\n### {title}\n")
            print("| work, rows × covariates", *HEADINGS, sep=" | ", end=" |\n")
            print("| --- | --: | --: | --- | --: | --: | --- |")
        for row in rows:
            print(line(row, rounds), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--rounds", type=int, default=1, help="report the median of this many")
    main(**vars(parser.parse_args()))
