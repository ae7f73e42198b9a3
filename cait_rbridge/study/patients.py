"""The covariates and arms that the built-in settings draw."""

from string import ascii_lowercase

import numpy as np
import pandas as pd
from numpy.random import Generator

from ..base.arrays import Ints


def covariates(rng: Generator, n: int, p: int) -> pd.DataFrame:
    """Standard normal X1 to Xp, every pair with correlation 0.3."""
    x = 0.3**0.5 * rng.normal(size=(n, 1)) + 0.7**0.5 * rng.normal(size=(n, p))
    return pd.DataFrame(x, columns=[f"X{j + 1}" for j in range(p)])


def independent(rng: Generator, n: int, p: int) -> pd.DataFrame:
    """Independent standard normal X1 to Xp."""
    return pd.DataFrame(rng.normal(size=(n, p)), columns=[f"X{j + 1}" for j in range(p)])


def factor(codes: Ints, count: int) -> pd.Categorical:
    """A nominal covariate with the levels a, b, c, ..."""
    return pd.Categorical.from_codes(codes, pd.Index([*ascii_lowercase[:count]]))


def blocked_arms(rng: Generator, n: int, size: int, treated: int | Ints) -> Ints:
    """Permuted blocks of consecutive rows, each with `treated` (or its own number) treated."""
    places = rng.random((-(-n // size), size)).argsort(axis=1)
    return (places < np.reshape(treated, (-1, 1))).ravel()[:n].astype(np.int64)


def arms(rng: Generator, n: int, share: float = 0.5) -> Ints:
    return (rng.random(n) < share).astype(np.int64)
