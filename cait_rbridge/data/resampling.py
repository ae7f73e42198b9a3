"""Random divisions of a trial that keep the arms balanced."""

import numpy as np

from ..arrays import Bools, Ints
from .trial import Trial


def _shuffled_by_arm(trial: Trial, rng: np.random.Generator) -> Ints:
    """Each patient's place in a random order that lists one arm, then the other."""
    shuffled = rng.permutation(len(trial))
    # Measured against the first patient's arm, so that swapping the arms changes nothing.
    order = shuffled[np.argsort(trial.a[shuffled] == trial.a[0], kind="stable")]
    return np.argsort(order)


def assign_folds(trial: Trial, folds: int, rng: np.random.Generator) -> Ints:
    """Each patient's fold, from 0."""
    return _shuffled_by_arm(trial, rng) % folds


def hold_out(trial: Trial, fraction: float, rng: np.random.Generator) -> Bools:
    """Which patients are held out: `fraction` of them, evenly over the arms."""
    place = _shuffled_by_arm(trial, rng)
    return np.floor((place + 1) * fraction + 0.5) > np.floor(place * fraction + 0.5)


def resample(trial: Trial, rng: np.random.Generator) -> tuple[Trial, Ints]:
    """A bootstrap sample with the same arm sizes, and the rows that it holds."""
    rows = np.arange(len(trial))
    for arm in (trial.a == trial.a[0], trial.a != trial.a[0]):
        rows[arm] = rng.choice(rows[arm], arm.sum())
    return trial.take(rows), rows
