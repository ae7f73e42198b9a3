"""Time CAIT beside rpart's own C method and the peers, and print a Markdown table of ratios.

Words on the command line keep only the rows that contain one of them.
"""

import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

NAMES = {
    "unadjusted": "growing, unadjusted",
    "da": "growing, DA",
    "ms": "growing, MS",
    "fit": "default fit",
    "intervals": "default fit with intervals",
    "anova": "C `anova`",
    "glmtree": "`glmtree`",
    "CausalForestDML": "`CausalForestDML`",
}


class Case(NamedTuple):
    work: str
    rows: int
    covariates: int = 5
    family: str = "gaussian"

    def __str__(self) -> str:
        outcome = ", binary" * (self.family == "binomial")
        return f"{NAMES[self.work]}{outcome}, {self.rows:,} × {self.covariates}"


def beside(peer: str, case: Case, most: float) -> tuple[Case, Case, float]:
    return case, case._replace(work=peer), most


# Our work, what it is compared with, and the largest ratio of their times that meets the target.
ROWS = [
    *(
        beside("anova", Case(work, rows, family=family), 10)
        for work, family in (("unadjusted", "gaussian"), ("da", "gaussian"), ("da", "binomial"))
        for rows in (5_000, 100_000, 1_000_000)
    ),
    beside("anova", Case("ms", 500), 100),
    beside("anova", Case("ms", 600, family="binomial"), 1000),
    beside("glmtree", Case("fit", 500), 1 / 3),
    beside("glmtree", Case("fit", 5_000), 1 / 50),
    beside("CausalForestDML", Case("fit", 500), 1),
    beside("CausalForestDML", Case("fit", 5_000), 1),
    beside("glmtree", Case("intervals", 1_000, 15), 10),
    (Case("fit", 5_000), Case("fit", 500), 15),
    (Case("fit", 50_000), Case("fit", 5_000), 15),
    (Case("fit", 1_000_000, 20), Case("fit", 100_000, 20), 15),
    (Case("da", 1_000_000), Case("da", 100_000), 15),
    (Case("fit", 500, 50), Case("fit", 500), 15),
    (Case("fit", 5_000, 50), Case("fit", 5_000), 15),
    (Case("da", 5_000, 50), Case("da", 5_000), 15),
]


@cache
def measure(case: Case) -> tuple[float, float]:
    """CPU seconds and peak bytes."""
    command = [sys.executable, str(Path(__file__).with_name("cases.py")), *map(str, case)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{case} failed:\n{done.stderr}")
    seconds, memory = map(float, done.stdout.split())
    return seconds, memory


def main(words: list[str]) -> None:
    print("| work, rows × covariates | seconds | peak GB | against | seconds | ratio | target |")
    print("| --- | --: | --: | --- | --: | --: | --- |")
    for ours, other, most in ROWS:
        if words and not any(word in f"{ours} {other}" for word in words):
            continue
        (seconds, memory), (limit, _) = measure(ours), measure(other)
        against = (
            NAMES[other.work] if other.work != ours.work else f"{other.rows:,} × {other.covariates}"
        )
        ratio = seconds / limit
        shown, target = (f"{x:.3g}" if x >= 1 else f"1/{1 / x:.3g}" for x in (ratio, most))
        verdict = f"≤ {target.replace('1e+03', '1,000')}{', **missed**' * (ratio > most)}"
        print(
            f"| {ours} | {seconds:.3g} | {memory / 1e9:.2f} | {against} | {limit:.3g} | {shown} "
            f"| {verdict} |",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
