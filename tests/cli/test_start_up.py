"""A default command imports no slow library that it does not use."""

import subprocess
import sys

import numpy as np
import pandas as pd

PROGRAM = """
import sys
from cait_rbridge.cli import main
main(sys.argv[1:], standalone_mode=False)
print(*sys.modules)
"""
SLOW = {"sklearn", "scipy.stats", "scipy.interpolate", "statsmodels", "matplotlib", "pydantic"}


def test_a_default_fit_imports_no_slow_library(tmp_path):
    rng = np.random.default_rng(0)
    x, a = rng.normal(size=300), np.arange(300) % 2
    trial = pd.DataFrame({"x": x, "a": a, "y": 3 * a * (x > 0) + rng.normal(size=300)})
    trial.to_csv(tmp_path / "trial.csv", index=False)
    words = ["fit", tmp_path / "trial.csv", "--outcome=y", "--treatment=a", "--covariates=x"]
    done = subprocess.run([sys.executable, "-c", PROGRAM, *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    imported = set(done.stdout.splitlines()[-1].split())
    assert "rpy2" in imported
    assert not imported & SLOW
