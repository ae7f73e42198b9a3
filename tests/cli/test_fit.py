import io
import json

import numpy as np
import pandas as pd
import pytest

from cait_rbridge import CAIT
from cait_rbridge.bridge import session
from cait_rbridge.views.export import write_csv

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


@pytest.mark.parametrize(
    ("name", "outcome", "treatment", "flags", "effect", "within"),
    [
        ("actg175.csv", "cd420", "arms", "--where arms<2 --exclude cd496", 67.0, 0.05),
        ("indo_rct.csv", "outcome", "rx", "--exclude bleed", 27 / 295 - 52 / 307, 1e-12),
        ("indo_rct_pep.dta", "outcome", "group", "--treated 2", 27 / 295 - 52 / 307, 1e-12),
        ("opt.csv", "V5.PD.avg", "Group", "--treated T", -0.38, 0.005),
        ("opt.csv", "Birthweight", "Group", "--treated T", 35.8, 0.05),
        ("sepsis.csv", "survival", "THERAPY", "", 0.067, 0.0005),
        ("nsw.csv", "re78", "treat", "", 1794, 0.5),
        (
            "tb_trial.xlsx",
            "radiologic_6m",
            "arm",
            "--sheet 2 --event-value 5,6",
            38 / 55 - 17 / 52,
            1e-12,
        ),
        ("skin.sas7bdat", "Y", "TRT", "--family poisson", 1.15, 0.005),
    ],
)
def test_real_files_fit_unedited(shared, run_cait, name, outcome, treatment, flags, effect, within):
    roles = "--outcome", outcome, "--treatment", treatment, "--covariates", "."
    settings = "--estimator", "unadjusted", "--selection", "none", "--max-depth", 0, "--json"
    done = run_cait("fit", shared / "trials" / name, *roles, *settings, *flags.split())
    assert done.exit_code == 0, done.stderr
    root = json.loads(done.stdout)["nodes"][0]
    found = root["mean_treated"] / root["mean_control"] if "poisson" in flags else root["effect"]
    assert found == pytest.approx(effect, abs=within)


def test_no_output_replaces_an_input(run_cait, trial_file, tmp_path):
    source = trial_file.rename(tmp_path / "subgroups.csv")
    before, roles = source.read_bytes(), ("--outcome", "y", "--treatment", "arm")
    for words in (
        ("fit", source, *roles, "--covariates", ".", "--out", tmp_path),
        ("predict", "model.json", source, "--out", tmp_path / "new" / ".." / source.name),
    ):
        done = run_cait(*words)
        assert done.exit_code == 2 and "would replace an input" in done.stderr
    assert source.read_bytes() == before


def test_a_spreadsheet_is_given_text_not_formulas(tmp_path):
    write_csv(pd.DataFrame({"=a": ["=1+1 < 3", "é;@b"], "effect": [-1.5, 2]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text("utf-8-sig") == "'=a,effect\n'=1+1 < 3,-1.5\né;'@b,2.0\n"


@pytest.mark.parametrize("where", ["NumPy", "R"])
def test_running_out_of_memory_is_said_plainly(where, trial_file, run_cait, monkeypatch):
    def too_much(*_):
        if where == "NumPy":
            return np.empty(2**58)
        with session.exclusive() as scripts:
            scripts["zeros"] = scripts.find("numeric")
        return session.call("zeros", 2.0**50)

    monkeypatch.setattr("cait_rbridge.model.estimator.analyse", too_much)
    done = run_cait("fit", trial_file, "--outcome=y", "--treatment=arm", "--covariates=age")
    assert done.exit_code == 1
    assert "Out of memory" in done.stderr and "fewer covariates" in done.stderr
