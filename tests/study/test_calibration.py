import importlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cait_rbridge.study import Setting, read_study
from cait_rbridge.study.calibration import crosses
from cait_rbridge.study.crossed import draw_cross
from cait_rbridge.study.factors import valid_crosses
from cait_rbridge.study.truth import Truth

SCRIPTS = Path(__file__).parents[2] / "scripts"


def draw(cross, planted, n):
    setting = Setting(lambda rng, n: draw_cross(cross, planted, rng, n))
    return setting.draw(np.random.default_rng(0), n)


def test_every_possible_pair_of_levels_meets():
    def pairs(rows):
        return {pair for row in rows for pair in row.pairs()}

    assert all(row.is_valid() for row in crosses())
    assert pairs(crosses()) == pairs(valid_crosses())


@pytest.mark.parametrize("cross", crosses(["dropout"]), ids=" ".join)
def test_a_cross_has_its_stated_truth_and_its_null_is_exact(cross, check_truth):
    check_truth(draw(cross, True, 30_000))
    assert np.ptp(Truth(draw(cross, False, 500)).each(cross.scale)) < 1e-12


def test_the_command_resumes_and_its_table_has_a_row_a_cross(run_cait, tmp_path):
    words = ["study", "calibrate", "--out", tmp_path, "--only=normal,clusters", "--planted=0"]
    run_cait(*words, "--without=dropout", "--replicates=150=2")
    first = (tmp_path / "results.jsonl").read_text()
    run_cait(*words, "--without=dropout", "--replicates=150=3")
    assert (tmp_path / "results.jsonl").read_text().startswith(first)
    assert read_study(tmp_path).table()[["replicates", "failed"]].to_numpy().tolist() == [[3, 0]]
    script = [sys.executable, SCRIPTS / "calibration_table.py", tmp_path]
    table = subprocess.run(script, capture_output=True, text=True, check=True).stdout
    assert "| normal clusters 4:1 da good gaps | 150 | 3 + 0 |" in table
    for word, named in [
        ("--replicates=99=1", "'99'"),
        ("--replicates=5", "150=1000"),
        ("--without=gaps", "'gaps'"),
        ("--only=binary", "No row"),
    ]:
        done = run_cait(*words, word)
        assert (done.exit_code, named in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("splits", "warned", "cell"),
    [
        (24, [], "0.060"),
        (60, [], "**0.150**"),
        (60, range(400), "0.150†"),
        (60, range(60, 300), "**0.150**"),  # the warning came in the wrong trials
    ],
)
def test_a_cell_is_marked_beyond_chance_and_excused_by_a_warning(splits, warned, cell, monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    script = importlib.import_module("calibration_table")
    trials = np.arange(400)
    fits = {"kind": "null", "any_split": trials < splits, "warned": np.isin(trials, warned)}
    assert script.tested_cell("level", pd.DataFrame(fits), 0.001) == cell
