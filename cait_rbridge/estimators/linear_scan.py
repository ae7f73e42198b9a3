"""Linear model standardisation for every prefix of the patients, from running cross-products."""

import numpy as np

from ..base.arrays import Floats, Ints
from .glm import sweep_inverse, times

_BLOCK = 256


def scan_prefixes(
    z: Floats, y: Floats, targets: Floats, sizes: Ints
) -> tuple[Floats, Floats, Ints]:
    """Fit y on z (patients, q) in the first `sizes` rows, and average each target's prediction.

    `targets` is (t, patients, q) and `sizes` rises. Returns the means and their variances, both
    (t, sizes), and the ranks. The HC0 part of a variance is sum((h'z)^2 (b'[z, y])^2) for vectors
    h and b that depend on the cut: a quadratic form in fourth moments. Rows of earlier blocks
    enter through those moments, so the cost is linear in the patients.
    """
    q = z.shape[1]
    i, j = np.triu_indices(q + 1)
    position = np.empty((q + 1, q + 1), dtype=np.intp)
    position[i, j] = position[j, i] = np.arange(len(i))
    second, fourth = np.zeros(len(i)), np.zeros((len(i), len(i)))
    target_sum, target_squares = np.zeros((len(targets), 1, q)), np.zeros((len(targets), q, q))
    results = []
    for start in range(0, sizes[-1], _BLOCK):
        block = slice(start, min(start + _BLOCK, sizes[-1]))
        zy, t = np.column_stack([z[block], y[block]]), targets[:, block]
        pairs = zy[:, i] * zy[:, j]
        n = sizes[(sizes > start) & (sizes <= block.stop)]
        if len(n):
            inside = np.arange(block.start, block.stop) < n[:, None]
            grams = (second + pairs.cumsum(axis=0)[n - start - 1])[:, position]
            inverse, rank = sweep_inverse(grams[:, :q, :q])
            beta = times(inverse, grams[:, :q, q])
            centres = (target_sum + t.cumsum(axis=1)[:, n - start - 1]) / n[:, None]
            means = (centres * beta).sum(axis=2)
            h = np.zeros((len(targets), len(n), q + 1))
            h[:, :, :q] = times(inverse, centres)
            b = np.column_stack([-beta, np.ones(len(n))])
            terms = h @ zy.T * (b @ zy.T * inside)
            sandwich = np.einsum("tsi,tsi->ts", terms, terms)
            fitted = beta @ t.transpose(0, 2, 1) * inside
            squares = np.einsum("tsi,tsi->ts", fitted, fitted)
            if start:
                form = h[:, :, i] * b[:, j] + (i != j) * h[:, :, j] * b[:, i]
                sandwich += (form @ fourth * form).sum(axis=2)
                squares += (beta @ target_squares * beta).sum(axis=2)
            results.append((means, sandwich + (squares / n - means**2) / n, rank))
        second += pairs.sum(axis=0)
        fourth += pairs.T @ pairs
        target_sum += t.sum(axis=1, keepdims=True)
        target_squares += t.transpose(0, 2, 1) @ t
    means, variances, ranks = (np.concatenate(part, axis=-1) for part in zip(*results, strict=True))
    return means, variances, ranks
