"""One replicate: draw a trial, fit each method to it, and measure them against the truth."""

import io
import threading
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stderr
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.special import ndtri
from threadpoolctl import ThreadpoolController

from ..base.errors import CaitError, RUnavailableError
from ..base.seeds import small_seed, stream
from .methods import Method
from .sample import Sample, Setting

TEST_ROWS = 1000  # for the MSE, as in the paper
TRUTH_ROWS = 50_000  # for a leaf's true effect

Row = dict[str, Any]

_turn = threading.Lock()


@dataclass(frozen=True)
class Replicate:
    name: str
    setting: Setting
    n: int
    number: int
    methods: Mapping[str, Method]
    seed: int
    options: Mapping[str, Any]
    intervals: bool

    def draw(self, purpose: str = "trial", rows: int | None = None) -> Sample:
        rng = stream(self.seed, f"{purpose} of {self.name}", self.n, self.number)
        return self.setting.draw(rng, rows or self.n)


@cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def _alone() -> Iterator[None]:
    """One replicate at a time in a process, on one thread, with no warnings or bars of its own."""
    quiet = warnings.catch_warnings(action="ignore")
    with _turn, _threads().limit(limits=1), quiet, redirect_stderr(io.StringIO()):
        yield


def run_replicate(task: Replicate) -> list[Row]:
    """One row a method. They run in turn, so that those of method 2 share their forests."""
    key = {"setting": task.name, "n": task.n, "replicate": task.number}
    seed = small_seed(task.seed, f"fit of {task.name}", task.n, task.number)
    with _alone():
        try:
            trial, test = task.draw(), task.draw("test", TEST_ROWS)
            truth = task.draw("truth", TRUTH_ROWS) if task.intervals else None
        except Exception as error:
            failure = {"error": f"The setting failed. {_describe(error)}"}
            return [key | {"method": name} | failure for name in task.methods]
        rows = []
        for name, method in task.methods.items():
            start = time.perf_counter()
            try:
                model = method.fit(trial, task.options, seed)
                row = measure_tree(model, test)
                if truth is not None:
                    row |= measure_intervals(model, truth)
            except RUnavailableError:
                raise  # the machine's fault, not the method's
            except Exception as error:
                row = {"error": _describe(error)}
            rows.append(key | {"method": name, **row, "seconds": time.perf_counter() - start})
    return rows


def _describe(error: Exception) -> str:
    return str(error) if isinstance(error, CaitError) else f"{type(error).__name__}: {error}"


def measure_tree(model: Any, test: Sample) -> Row:
    """The paper's measures. A tree is correct if it splits each covariate as often as it should."""
    used = list(model.nodes()["covariate"].dropna())
    mse = float(np.average((model.predict(test.X) - test.effect) ** 2, weights=test.weights))
    if not np.isfinite(mse):
        raise CaitError("A predicted effect is not a finite number.")
    p_value = getattr(model, "p_value_", None)
    tests = model.covariate_tests() if hasattr(model, "covariate_tests") else None
    return {
        "mse": mse,
        "correct": sorted(used) == sorted(test.splits),
        "noise_splits": sum(name not in test.splits for name in used),
        "splits": len(used),
        "any_split": bool(used),
        "p_value": float(p_value) if p_value is not None and np.isfinite(p_value) else None,
        "first": str(tests.index[0]) if tests is not None and len(tests) else None,
    }


def measure_intervals(model: Any, truth: Sample) -> Row:
    """Counts of leaves, and the sum of their intervals' widths over the plain widths."""
    table, leaves = model.subgroups(), model.apply(truth.X)
    z = ndtri(1 - model.alpha / 2)
    intervals, covered, widths = 0, 0, 0.0
    for leaf, low, high, se in table[["ci_low", "ci_high", "se"]].itertuples():
        if np.isnan(low) or np.isnan(high):
            continue
        inside = leaves == leaf
        if not inside.any():
            raise CaitError("No patient of the fresh sample fell in one of the leaves.")
        effect = np.average(truth.effect[inside], weights=truth.weights[inside])
        intervals += 1
        covered += bool(low <= effect <= high)
        widths += float((high - low) / (2 * z * se)) if se > 0 else 1.0
    return {"leaves": len(table), "intervals": intervals, "covered": covered, "widths": widths}
