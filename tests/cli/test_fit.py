import io
import json

import pandas as pd
import pytest

from cait_rbridge import CAIT

TRIALS = {
    "actg175.csv": (
        "--outcome cd420 --treatment arms --treated 1 --control 0 "
        "--covariates age,wtkg,karnof,cd40,cd80",
        (67.0, 8.8),
    ),
    "indo_rct.csv": (
        "--outcome outcome --treatment rx --covariates age,risk,gender,site,sod",
        (-0.078, 0.027),
    ),
    "sepsis.csv": (
        "--outcome survival --treatment THERAPY --covariates PRAPACHE,AGE,BLGCS",
        (0.067, 0.047),
    ),
}


@pytest.fixture
def trial_file(simulate, tmp_path):
    X, y, a = simulate(0, step=3)
    X.assign(y=y, arm=a).to_csv(tmp_path / "trial.csv", index=False)
    return tmp_path / "trial.csv"


@pytest.mark.parametrize("selection", ["validation", "cv"])
@pytest.mark.parametrize("name", TRIALS)
def test_real_trials_fit_under_every_estimator(shared, run_cait, name, selection):
    flags, (effect, se) = TRIALS[name]
    for estimator in ("unadjusted", "ms", "da"):
        settings = "--estimator", estimator, "--selection", selection, "--json"
        done = run_cait("fit", shared / "trials" / name, *flags.split(), *settings)
        answer = json.loads(done.stdout)
        assert sum(leaf["n"] for leaf in answer["subgroups"]) == answer["n"]
        tolerance = se / 50 if estimator == "unadjusted" else se
        assert answer["nodes"][0]["effect"] == pytest.approx(effect, abs=tolerance)


def test_fit_then_predict_gives_what_python_gives(run_cait, trial_file, tmp_path):
    out = tmp_path / "out"
    roles = "--outcome", "y", "--treatment", "arm", "--covariates", "."
    done = run_cait("fit", trial_file, *roles, "--min-bucket", 40, "--out", out)
    data = pd.read_csv(trial_file)
    model = CAIT(min_bucket=40).fit(data.drop(columns=["y", "arm"]), data.y, data.arm)
    assert done.stdout == model.summary() + "\n"
    assert {"model.json", "tree.rds", "tree.png", "subgroups.csv"} <= {
        p.name for p in out.iterdir()
    }
    predicted = pd.read_csv(io.StringIO(run_cait("predict", out / "model.json", trial_file).stdout))
    assert list(predicted.effect) == pytest.approx(model.predict(data))
    assert list(predicted.node) == list(model.apply(data))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--outcome y --covariates agee", "no column 'agee'"),
        ("--outcome site --covariates age", "Outcome 'site' must be numeric"),
        ("--outcome y --covariates y,age", "both the outcome and a covariate"),
        ("--outcome y --covariates age --folds 1", "folds must be at least 2"),
    ],
)
def test_bad_input_exits_with_2_and_the_cause(run_cait, trial_file, flags, message):
    done = run_cait("fit", trial_file, "--treatment", "arm", *flags.split())
    assert (done.exit_code, done.stdout) == (2, "") and message in done.stderr
