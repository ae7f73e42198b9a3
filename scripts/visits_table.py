"""The default with visits, beside the completers and R's mmrm, on the same simulated trials.

Usage: python scripts/visits_table.py run FOLDER METHOD TRIALS SETTING...
       python scripts/visits_table.py table FOLDER [PAGE]

METHOD is visits, completers or mmrm; the last needs an Rscript with mmrm. A run resumes.
"""

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from pages import markdown, publish

from cait_rbridge import CAIT
from cait_rbridge.base.seeds import stream
from cait_rbridge.study import Sample
from cait_rbridge.study.visit_settings import SETTINGS

SEED, BATCH = 20261225, 100


def by_cait(samples: dict[int, Sample], completers: bool) -> pd.DataFrame:
    rows = []
    for trial, sample in samples.items():
        visit, model = sample.fit["visit"], CAIT(random_state=trial)
        if completers:
            last = visit == visit.max()
            design = {k: v[last] for k, v in sample.fit.items() if k in ("cluster", "strata")}
            model.fit(sample.X[last], sample.y[last], sample.treatment[last], **design)
        else:
            model.fit(sample.X, sample.y, sample.treatment, **sample.fit)
        overall = model.overall()[["effect", "se", "ci_low", "ci_high"]]
        rows.append({"trial": trial, **overall, "rejects": model.p_value_ <= model.alpha})
    return pd.DataFrame(rows)


def by_mmrm(samples: dict[int, Sample]) -> pd.DataFrame:
    rows = [s.X.assign(trial=k, y=s.y, arm=s.treatment, **s.fit) for k, s in samples.items()]
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "in.csv"), Path(folder, "out.csv")
        pd.concat(rows).dropna().to_csv(files[0], index=False)
        subprocess.run(["Rscript", Path(__file__).with_name("mmrm.R"), *files], check=True)
        found = pd.read_csv(files[1])
    half = 1.96 * found["se"]
    return found.assign(ci_low=found["effect"] - half, ci_high=found["effect"] + half)


METHODS: dict[str, Callable[[dict[int, Sample]], pd.DataFrame]] = {
    "visits": partial(by_cait, completers=False),
    "completers": partial(by_cait, completers=True),
    "mmrm": by_mmrm,
}


def run(folder: str, method: str, trials: str, *names: str) -> None:
    warnings.simplefilter("ignore")
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name in names:
        path, setting = Path(folder, f"{name}.{method}.csv"), SETTINGS[name]
        for start in range(len(pd.read_csv(path)) if path.exists() else 0, int(trials), BATCH):
            numbers = range(start, min(start + BATCH, int(trials)))
            samples = {k: setting.draw(stream(SEED, name, k), setting.n) for k in numbers}
            METHODS[method](samples).to_csv(path, mode="a", header=not start, index=False)


def share(flags: pd.Series) -> str:
    return f"{flags.mean():.3f} ± {flags.astype(float).sem():.3f}"


def table(folder: str, page: str | None = None) -> None:
    rows = []
    for name, setting in SETTINGS.items():
        true = setting.draw(np.random.default_rng(0), 200_000).effect.mean()
        for method in METHODS:
            if not (path := Path(folder, f"{name}.{method}.csv")).exists():
                continue
            found = pd.read_csv(path)
            error, se = found["effect"] - true, found["se"].mean()
            rejects = share(found["rejects"]) if "rejects" in found else ""
            covered = share((found["ci_low"] <= true) & (true <= found["ci_high"]))
            bias = f"{error.mean() / se:.2f} ± {error.sem() / se:.2f}"
            counts = f"`{name}`", method, f"{len(found):,}"
            rows.append([*counts, rejects, covered, bias, f"{se:.3f}", f"{error.std():.3f}"])
    header = ["setting", "method", "trials", "test rejects", "coverage", "bias / SE"]
    publish({"visits": markdown([*header, "mean SE", "SD"], rows)}, page)


if __name__ == "__main__":
    commands: dict[str, Callable[..., None]] = {"run": run, "table": table}
    if len(sys.argv) < 3 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    commands[sys.argv[1]](*sys.argv[2:])
