"""One independent stream of random numbers for each purpose, all from the user's seed."""

import zlib

import numpy as np


def stream(seed: int, purpose: str, *indices: int) -> np.random.Generator:
    key = (zlib.crc32(purpose.encode()), *indices)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def small_seed(seed: int, purpose: str, *indices: int) -> int:
    """A seed that R and scikit-learn accept."""
    return int(stream(seed, purpose, *indices).integers(2**31 - 1))
