import json

import pandas as pd
import pytest

from cait_rbridge.baselines import MOB

ROLES = ["--outcome", "y", "--treatment", "arm", "--covariates", ".", "--resamples", 0]


@pytest.fixture
def trial(simulate, tmp_path, needs_r_package):
    needs_r_package("partykit")
    X, y, a = simulate(1, step=4)
    X.assign(y=y, arm=a).to_csv(tmp_path / "trial.csv", index=False)
    return tmp_path / "trial.csv"


def test_compare_shows_and_draws_every_method(run_cait, trial, tmp_path):
    done = run_cait("compare", trial, *ROLES, "--max-depth", 1, "--out", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "subgroups.csv")
    sizes = table.groupby("method", sort=False)["n"].sum()
    methods = ["cait", "mob", "mob-treatment", "virtual-twins", "ctree"]
    assert sizes.to_dict() == dict.fromkeys(methods, 400)
    assert {path.stem for path in (tmp_path / "out").glob("*.png")} == set(methods)
    assert all(rule in done.stdout for rule in table["rule"])
    agreement = pd.read_csv(tmp_path / "out" / "agreement.csv")
    assert len(agreement) == 10
    assert (agreement["shared_covariates"] == "age").all()
    assert (agreement["rand_index"] > 0.8).all()
    data = pd.read_csv(trial)
    alone = MOB(max_depth=1).fit(data.drop(columns=["y", "arm"]), data["y"], data["arm"])
    shown = table.loc[table["method"] == "mob", "effect"]
    assert list(shown) == pytest.approx(list(alone.subgroups()["effect"]))


def test_a_rival_that_cannot_run_says_why_and_the_rest_go_on(run_cait, trial):
    sites = [f"s{k % 14}" for k in range(400)]
    pd.read_csv(trial).assign(site=sites).to_csv(trial, index=False)
    record = json.loads(run_cait("compare", trial, *ROLES, "--methods=mob,ctree", "--json").stdout)
    assert "'site' has 14" in record["failures"]["mob"]
    assert {row["method"] for row in record["subgroups"]} == {"cait", "ctree"}
    assert "mob did not run" in run_cait("compare", trial, *ROLES, "--methods=mob").stdout


def test_an_unknown_rival_is_bad_input(run_cait, trial):
    done = run_cait("compare", trial, *ROLES, "--methods", "sides")
    assert done.exit_code == 2
    assert "'sides'" in done.stderr


def test_mob_and_ctree_join_a_survival_trial(run_cait, trial):
    data = pd.read_csv(trial)
    data.assign(y=2 ** -data["y"], died=(data.index % 5 > 0).astype(int)).to_csv(trial, index=False)
    words = ["--event=died", "--horizon=1", "--measure=probability", "--max-depth=0", "--json"]
    record = json.loads(run_cait("compare", trial, *ROLES, *words).stdout)
    assert list(record["failures"]) == ["virtual-twins"]
    effects = {row["method"]: row["effect"] for row in record["subgroups"]}
    assert effects["ctree"] == pytest.approx(effects["cait"])
    assert effects["mob"] == pytest.approx(effects["cait"], abs=0.02)
