import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.hazard_regression import PHReg

from cait_rbridge.baselines import MOB
from cait_rbridge.study import benchtm_setting, read_study, run_study
from cait_rbridge.study.benchtm import SCALES
from cait_rbridge.study.truth import Truth


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Made-up patients and coefficients, in benchtm's layout."""
    path, rng = tmp_path_factory.mktemp("benchtm"), np.random.default_rng(0)
    columns = {name: rng.choice(["N", "Y"], 2000) for name in ("X1", "X2", "X4", "X8")}
    columns |= {name: rng.random(2000) for name in ("X11", "X14", "X17")}
    pd.DataFrame(columns).to_csv(path / "population.csv.gz", index=False)
    rows = [(s, kind, k, 2.0, -0.5, 0.6 * k) for s in (1, 3) for kind in SCALES for k in (0, 2)]
    names = ["scenario", "type", "b1_rel", "s", "b0", "b1"]
    pd.DataFrame(rows, columns=names).to_csv(path / "scenarios.csv", index=False)
    return path


@pytest.mark.parametrize("outcome", SCALES)
def test_the_outcomes_follow_the_stated_truth(outcome, folder, check_truth):
    rng = np.random.default_rng(1)
    sample = benchtm_setting(folder, outcome, 3, 2, share=2 / 3).draw(rng, 60_000)
    check_truth(sample)
    assert sample.treatment.sum() == 40_000
    modified = sample.X.eval("X14 > 0.25 and X1 == 'N'")
    np.testing.assert_allclose(Truth(sample).each(SCALES[outcome]), -0.5 + 1.2 * modified)


def test_true_marginal_ratios_are_those_of_a_large_trial(folder):
    rng, rows = np.random.default_rng(2), np.arange(40_000)
    sample = benchtm_setting(folder, "survival", 3, 0, share=2 / 3).draw(rng, len(rows))
    cox = PHReg(sample.y, sample.treatment[:, None], sample.fit["event"]).fit()
    true = Truth(sample).within(rows, "hazard_ratio")
    assert abs(cox.params[0] - true) < 3 * cox.bse[0] < abs(true + 0.5)
    sample = benchtm_setting(folder, "binary", 3, 0).draw(rng, len(rows))
    counts = pd.crosstab(sample.treatment, sample.y).to_numpy()
    true, se = Truth(sample).within(rows, "odds_ratio"), np.sqrt((1 / counts).sum())
    assert abs(np.sum(np.log(counts) * [[1, -1], [-1, 1]]) - true) < 3 * se < abs(true + 0.5)


def test_the_fifteen_subgroups_divide_the_patients_seven_times(folder):
    setting = benchtm_setting(folder, "continuous", 1, 2, named=True)
    named = setting.draw(np.random.default_rng(3), 500).named
    assert len(named) == 15
    assert (sum(group.members for group in named) == 7).all()


def test_the_command_runs_each_cell_and_names_bad_input(folder, run_cait, tmp_path):
    words = ["--scenarios=1", "--strengths=0", "--replicates=1", "--n=200", "--allocation=2:1"]
    run_cait("study", "benchtm", folder, *words, "--out", tmp_path)
    failed = read_study(tmp_path).table()["failed"].droplevel(["n", "method"])
    assert failed.to_dict() == {f"benchtm-{kind}-1-0-2:1": 0 for kind in SCALES}
    for given, named in [
        ([tmp_path], "scenarios.csv"),
        ([folder, "--strengths=7"], "strength 7"),
        ([folder, "--types=ordinal"], "'ordinal'"),
        ([folder, "--scenarios=one"], "whole numbers"),
    ]:
        done = run_cait("study", "benchtm", *given)
        assert (done.exit_code, named in done.stderr) == (2, True)


@pytest.mark.parametrize("outcome", ["binary", "count", "survival"])
def test_every_method_is_measured_on_the_ratio_scale(outcome, folder, needs_r_package):
    needs_r_package("partykit")
    setting = {"s": benchtm_setting(folder, outcome, 3, 0, ratio=True)}
    methods = {"cait": "default", "mob": MOB(), "ctree": "ctree"}
    options = {"max_depth": 0}
    fits = run_study(setting, methods, replicates=1, intervals=True, options=options).results
    assert (fits["overall_error"].abs() < 4 * fits["overall_se"]).all()
    assert np.ptp(fits["overall_error"]) < fits["overall_se"].min()
    assert np.ptp(fits["mse"] ** 0.5) < fits["overall_se"].min()


def test_the_named_subgroups_are_found_in_the_models_table(folder):
    setting = {"s": benchtm_setting(folder, "continuous", 1, 2, named=True)}
    table = run_study(setting, replicates=1, intervals=True).named_table()
    assert (len(table), table["rmse"].max() < 0.8) == (15, True)
