"""Print the tables of the studies that results.sh ran, or write them into a page.

Usage: python scripts/results_tables.py FOLDER [PAGE]
"""

import sys
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd
import summary_table
from pages import markdown, publish

from cait_rbridge.study import Study, read_study

PLANTED = ["heterogeneous-printed", "heterogeneous-coded", "binary-heterogeneous"]
PLANTED += ["weak", "flag", "corner", "smooth"]
NULL = ["homogeneous", "binary-homogeneous", "skewed-null", "rare-null"]
SHARED = 400  # the first trials of a setting, which every method sees
RIVALS = {"default": "CAIT", "mob-treatment": "MOB", "ctree": "ctree"}
DESIGNS = ["survival", "exposure", "clusters", "strata"]
POOLED = ["level", "trees", "real/*", "ratios", "real-ratios/*", "ordinal", "arms", "hard"]
POOLED += ["dropout/model", "drift"]

SPLIT = {"any_split": "any split"}
OVERALL = SPLIT | {"overall_coverage": "overall: coverage", "overall_bias": "bias / SE"}
LEAVES = {"coverage_if_split": "leaves: coverage"}
SHRUNK = {"width_ratio": "width / plain", "shrunk_ratio": "squared error, shrunk / plain"}
HARD = {"outward_bias": "outward bias / SE", "exact": "exact groups", "warned": "warned"}
REJECTS = {"rejects": "test rejects"}
LEVEL = REJECTS | SPLIT
RISK_ROW = {"risk_rejects": "risk row alone"}
RISK_GROUPS = {"risk_coverage": "coverage", "risk_trend": "false trend", "risk_bias": "bias / SE"}
# Each folder's measures, and what its second column holds.
LISTED = {
    "hard": (REJECTS | OVERALL | LEAVES | HARD | {"impossible": "impossible"}, "method"),
    "real-ratios/*": (LEVEL, "method"),
    "dropout/*": (REJECTS | OVERALL, "dropout"),
    "drift": (REJECTS | OVERALL, "method"),
}

Cell = Callable[..., str]  # (setting, measure, method) to text


def cells(study: Study) -> Cell:
    table = study.table().droplevel("n")

    def cell(setting: str, measure: str, method: str = "default") -> str:
        if (setting, method) not in table.index:
            return ""
        row = table.loc[setting, method]
        if measure == "replicates":
            failed = f", {row['failed']:.0f} failed" if row["failed"] else ""
            return f"{row[measure]:,.0f}{failed}"
        # Under one common effect no direction is outward.
        if pd.isna(row[measure]) or (measure == "outward_bias" and setting.endswith("-null")):
            return ""
        return f"{row[measure]:z.3f} ± {row[f'{measure}_se']:.3f}".removesuffix(" ± nan")

    return cell


def has(study: Study, method: str) -> bool:
    return bool((study.results["method"] == method).any())


def on_shared_trials(study: Study) -> Study:
    return replace(study, results=study.results[study.results["replicate"] < SHARED])


def false_splits(trees: Study, real: list[Study]) -> str:
    simulated = cells(trees)
    sources = [(name, simulated) for name in [*NULL, "wide-null", "three-kinds-null"]]
    sources += [(study.results["setting"].iloc[0], cells(study)) for study in real]
    rows = [[f"`{s}`", *(cell(s, m) for m in ("replicates", *LEVEL))] for s, cell in sources]
    return markdown(["setting", "trials", *LEVEL.values()], rows)


def right_trees(trees: Study) -> str:
    cell = cells(on_shared_trials(trees))
    rows = [
        [f"`{s}`", *(cell(s, measure) for measure in ("replicates", "rejects", "correct"))]
        + [cell(s, "correct", method) for method in ("search", "default-0.01")]
        for s in PLANTED
    ]
    header = ["setting", "trials", "test rejects", "right tree", "search alone", "at level 0.01"]
    return markdown(header, rows)


def of_default(study: Study, measures: dict[str, str], settings: Iterable[str] = ()) -> str:
    """A row for each of these settings, or of all."""
    cell = cells(study)
    rows = [
        [f"`{s}`", *(cell(s, measure) for measure in ("replicates", *measures))]
        for s in settings or study.results["setting"].unique()
    ]
    return markdown(["setting", "trials", *measures.values()], rows)


def power(tests: Study) -> str:
    cell = cells(tests)
    rows = [
        [f"`{s}`", cell(s, "replicates"), cell(s, "rejects"), cell(s, "rejects", "search")]
        + [cell(s, measure) for measure in ("risk_rejects", "any_split")]
        for s in ("risk", "binary-risk", "prespecified")
    ]
    header = ["setting", "trials", "test rejects", "search alone", "risk row alone", "any split"]
    return markdown(header, rows)


def several_arms(study: Study) -> dict[str, str]:
    cell, fits, level, power = cells(study), study.results, [], []
    for name in sorted(fits["setting"].unique()):
        start = [f"`{name}`", cell(name, "replicates"), cell(name, "rejects")]
        if name.endswith("-null"):
            level.append([*start, cell(name, "any_split"), cell(name, "coverage")])
            continue
        pairs = fits[fits["setting"] == name].pivot_table("rejects", "replicate", "method")
        gain = pairs["default"] - pairs["pairwise"]
        rival = [cell(name, "rejects", "pairwise"), f"{gain.mean():z.3f} ± {gain.sem():.3f}"]
        power.append([*start, *rival, cell(name, "coverage"), cell(name, "coverage_if_split")])
    header = ["setting", "trials", "test rejects"]
    return {
        "arms-level": markdown([*header, "any split", "coverage"], level),
        "arms-power": markdown([*header, "pairwise", "gain", "coverage", "after a split"], power),
    }


def beside_forest(study: Study) -> str:
    fits, rows = study.results.dropna(subset="rejects"), []
    for setting, own in fits.groupby("setting", sort=False):
        pairs = own.pivot_table("rejects", "replicate", "method").dropna()
        ours, theirs = pairs["default"], pairs["causal-forest-500"]
        gain = f"{(ours - theirs).mean():z.3f} ± {(ours - theirs).sem():.3f}"
        rows.append(
            [f"`{setting}`", f"{len(pairs):,}", f"{ours.mean():.3f}", f"{theirs.mean():.3f}", gain]
        )
    return markdown(["setting", "trials", "test rejects: CAIT", "grf", "difference"], rows)


def beside_rivals(study: Study, measures: dict[str, str]) -> str:
    """For each measure a column a method. The error would be much the same in each."""
    shared = on_shared_trials(study)
    cell, rows = cells(shared), []
    for setting, own in shared.results.groupby("setting", sort=False):
        if not set(RIVALS) <= set(own["method"]):
            continue
        failed = own["method"][own["error"].notna() & own["method"].isin(RIVALS)].value_counts()
        trials = f"{own['replicate'].nunique():,}"
        trials += "".join(f", {RIVALS[method]} failed in {n}" for method, n in failed.items())
        figures = [cell(setting, name, m).split(" ±")[0] for name in measures for m in RIVALS]
        rows.append([f"`{setting}`", trials, *figures])
    header = [name for title in measures.values() for name in (f"{title}: CAIT", "MOB", "ctree")]
    return markdown(["setting", "trials", *header], rows)


def fairness(trees: Study) -> str:
    first = trees.first_covariates()["three-kinds-null"].droplevel(["n", "method"]).sort_index()
    return markdown([name.replace("_", " ") for name in first.index], [[f"{v:.3f}" for v in first]])


def coverage(trees: Study) -> str:
    cell = cells(on_shared_trials(trees))
    measures = ["replicates", "coverage", "coverage_if_split", "width_ratio"]
    rows = [
        [f"`{s}`", f"`{method}`", *(cell(s, measure, method) for measure in measures)]
        for s in ("heterogeneous-printed", "weak", "homogeneous")
        for method in ("default", "honest")
    ]
    header = ["setting", "method", "trials", "coverage", "in trees with a split", "width / plain"]
    return markdown(header, rows)


def designs(trees: Study) -> str:
    cell = cells(trees)
    rows = [
        [f"`{s}`", *(cell(f"{s}-null", measure) for measure in ("replicates", "rejects"))]
        + [cell(s, measure) for measure in ("replicates", "any_split", "correct", "coverage")]
        for s in DESIGNS
    ]
    header = ["design", "null: trials", "test rejects", "planted: trials", "any split"]
    return markdown([*header, "right tree", "coverage"], rows)


def listed(studies: dict[str, Study], measures: dict[str, str], label: str = "method") -> str:
    """A row a setting and method. With another `label`, the study's key stands for the method."""
    rows = []
    for key, study in studies.items():
        cell = cells(study)
        for setting, _, method in study.table().index:
            figures = [cell(setting, measure, method) for measure in ("replicates", *measures)]
            rows.append([f"`{setting}`", f"`{method if label == 'method' else key}`", *figures])
    return markdown(["setting", label, "trials", *measures.values()], rows)


def named(study: Study) -> str:
    groups = study.named_table().groupby("setting", sort=False)
    table = groups.mean().assign(worst=groups["shrunk_coverage"].min())
    cell = cells(study)
    rows = [
        [f"`{setting}`", cell(setting, "replicates"), *(f"{value:.3f}" for value in values)]
        for setting, *values in table.itertuples()
    ]
    header = ["setting", "trials", "plain: RMSE", "coverage", "shrunk: RMSE", "coverage"]
    return markdown([*header, "in the worst subgroup"], rows)


def pooled(studies: list[Study]) -> str:
    """The default in every setting that has one common effect and meets its assumptions."""
    fits = pd.concat([study.results for study in studies], ignore_index=True)
    null = fits["setting"].str.contains(r"null$|homogeneous$|redrawn$|^benchtm-\w+-\d-0")
    fits = fits[null & (fits["method"] == "default") & ~fits["setting"].str.contains("uneven-odds")]
    cell = cells(replace(studies[0], results=fits.assign(setting="all", n=0)))
    measures = LEVEL | {"overall_coverage": "overall: coverage"} | LEAVES
    row = [cell("all", measure) for measure in ("replicates", *measures)]
    return markdown(["trials", *measures.values()], [row])


def tables(folder: Path) -> dict[str, str]:
    """Those whose studies the folder has."""

    def studies(pattern: str) -> dict[str, Study]:
        paths = [file.parent for file in sorted(folder.glob(f"{pattern}/study.json"))]
        return {path.name: read_study(path) for path in paths}

    found, top = {}, studies("*")
    if level := top.get("level"):
        found["level"] = of_default(level, REJECTS | RISK_ROW | SPLIT)
        by_risk = [s for s in level.results["setting"].unique() if s.startswith("risk-")]
        found["risk-groups"] = of_default(level, RISK_GROUPS, by_risk)
    if tests := studies("questions/*").get("tests"):
        found["questions"] = power(tests)
        blamed = {"wrong_first": "the first split is wrong", "wrong_alone": "and X1 is no rival"}
        found["proxy"] = of_default(tests, SPLIT | blamed, ["proxy"])
    if leaves := studies("questions/*").get("leaves"):
        both = {"right_covariates": "both, and no other", "exact": "the four groups"}
        found["modifiers"] = of_default(leaves, REJECTS | both | LEAVES)
    if forest := top.get("forest"):
        found["forest"] = beside_forest(forest)
    if ordinal := top.get("ordinal"):
        found["ordinal"] = of_default(ordinal, REJECTS | OVERALL | LEAVES)
    if arms := top.get("arms"):
        found |= several_arms(arms)
    if (trees := top.get("trees")) and has(trees, "honest"):  # which its part runs last
        found["null"] = false_splits(trees, list(studies("real/*").values()))
        found |= {"fair": fairness(trees), "right": right_trees(trees), "designs": designs(trees)}
        split = [*PLANTED, "25-levels", *DESIGNS, "homogeneous", "skewed-null", "rare-null"]
        found["shrunk"] = of_default(trees, SPLIT | LEAVES | SHRUNK, split)
        found["coverage"] = coverage(trees)
    if trees and has(trees, "ctree"):
        found["rivals"] = beside_rivals(trees, {"correct": "right tree", "mse": "MSE"})
    if ratios := top.get("ratios"):
        null = [s for s in ratios.results["setting"].unique() if s.split("-")[3] == "0"]
        found["ratios"] = of_default(ratios, REJECTS | OVERALL | LEAVES, null)
    if ratios and has(ratios, "ctree"):
        found["power"] = beside_rivals(ratios, SPLIT | {"coverage": "coverage"})
    if "named" in top:
        found["named"] = named(top["named"])
    if all(parts := list(map(studies, POOLED))):  # a subset would pass for the whole
        found["pooled"] = pooled([study for part in parts for study in part.values()])
    for pattern, (measures, label) in LISTED.items():
        if chosen := studies(pattern):
            found[pattern.removesuffix("/*")] = listed(chosen, measures, label)
    return found


def main(folder: str, page: str | None = None) -> None:
    if not (found := tables(Path(folder))):
        sys.exit(f"{folder} has no results yet.")
    publish(found, page)
    if page is not None:
        summary_table.main(page)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
