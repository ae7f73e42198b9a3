"""The same study in this process, on processes, on a Dask cluster, and killed half way."""

import os
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from cait_rbridge.study import read_study, run_study

# The setting stalls once there are results, so that a run cannot end before it is killed.
SETTING = """
import os, time
from cait_rbridge.study import SETTINGS

def own(rng, n):
    folder = os.environ.get("STALL_AFTER_RESULTS")
    path = f"{folder}/results.jsonl"
    while folder and os.path.exists(path) and os.path.getsize(path):
        time.sleep(0.05)
    return SETTINGS["heterogeneous-coded"].function(rng, n)
"""
WORDS = ["--methods=default,da-1,virtual-twins", "--replicates=5", "--n=200", "--quiet"]


@pytest.fixture(scope="module")
def setting(tmp_path_factory):
    path = tmp_path_factory.mktemp("setting") / "mine.py"
    path.write_text(SETTING)
    return f"--settings={path}:own"


@pytest.fixture(scope="module")
def expected():
    methods = ["default", "da-1", "virtual-twins"]
    study = run_study({"own": "heterogeneous-coded"}, methods, replicates=5, n=200, progress=False)
    assert study.failures().empty
    return study.results.drop(columns="seconds")


def assert_equal(folder, expected):
    results = read_study(folder).results.drop(columns="seconds")
    pd.testing.assert_frame_equal(results, expected, check_exact=True)


def command(*words):
    return [sys.executable, "-m", "cait_rbridge.cli", "study", *WORDS, *map(str, words)]


def test_a_killed_study_resumes_on_processes_with_equal_results(setting, expected, tmp_path):
    results = tmp_path / "results.jsonl"
    environment = os.environ | {"STALL_AFTER_RESULTS": str(tmp_path)}
    with subprocess.Popen(command(setting, "--out", tmp_path), env=environment) as process:
        try:
            while process.poll() is None and not (results.exists() and results.stat().st_size):
                time.sleep(0.05)
        finally:
            process.kill()
    assert process.returncode == -signal.SIGKILL
    before = results.read_bytes()
    assert 0 < before.count(b"\n") < len(expected)
    subprocess.run(command(setting, "--out", tmp_path, "--n-jobs=2"), check=True)
    assert results.read_bytes().startswith(before)
    assert results.read_bytes().count(b"\n") == len(expected)
    assert_equal(tmp_path, expected)


def test_a_dask_cluster_gives_equal_results(setting, expected, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path / "dask"),
    ) as cluster:
        words = command(setting, "--out", tmp_path, "--scheduler", cluster.scheduler_address)
        subprocess.run(words, check=True)
        assert cluster.scheduler.n_tasks == 5
    assert_equal(tmp_path, expected)
