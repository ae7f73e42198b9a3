"""The covariates and arms that the built-in settings draw."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from ..base.arrays import Ints


def covariates(rng: Generator, n: int, p: int) -> pd.DataFrame:
    """Standard normal X1 to Xp, every pair with correlation 0.3."""
    x = 0.3**0.5 * rng.normal(size=(n, 1)) + 0.7**0.5 * rng.normal(size=(n, p))
    return pd.DataFrame(x, columns=[f"X{j + 1}" for j in range(p)])


def arms(rng: Generator, n: int, share: float = 0.5) -> Ints:
    return (rng.random(n) < share).astype(np.int64)
