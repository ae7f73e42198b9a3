"""Linear model standardisation for every prefix of the patients, from running cross-products."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints
from ..kernel import compiled
from ..nuisance.glm import ALIASED, sweep_inverse

_MOST_COMPILED = 20  # coefficients; LAPACK inverts larger matrices
_FITS = 640  # at once; more would leave the cache


class Prefixes(NamedTuple):
    """`means` and `variances` are (targets, orders, sizes), and `beta` (q, orders, sizes).

    The rest are (orders, sizes). `explained` is the sum of squares of the fitted values.
    """

    means: Floats
    variances: Floats
    rank: Ints
    explained: Floats
    beta: Floats


def scan_prefixes(zy: Floats, targets: Floats, orders: Ints, sizes: Ints) -> Prefixes:
    """Fit y on z in the first `sizes` of each row of `orders`; average each target's prediction.

    `zy` is (q + 1, patients) with y last, `targets` is (t, q, patients), and `sizes` rises. The
    HC0 part of a variance is sum((h'z)^2 (b'[z, y])^2) for vectors h and b that depend on the
    cut: a quadratic form in fourth moments. Rows of earlier blocks enter through those moments,
    so the cost is linear in the patients.
    """
    q, count = len(zy) - 1, len(orders)
    i, j = np.triu_indices(q + 1)
    position = np.empty((q + 1, q + 1), dtype=np.intp)
    position[i, j] = position[j, i] = np.arange(len(i))
    halve = np.where(i == j, 0.5, 1.0)
    second, fourth = np.zeros((len(i), count, 1)), np.zeros((count, len(i), len(i)))
    target_sum = np.zeros((len(targets), q, count, 1))
    target_squares = np.zeros((len(targets), count, q, q))
    results, step = [], int(np.clip(_FITS // count, 32, 256))
    for start in range(0, sizes[-1], step):
        block = orders[:, start : min(start + step, sizes[-1])]
        own, t = zy.take(block, axis=1), targets.take(block, axis=2)
        pairs, by_order = own[i] * own[j], _by_order(t)
        n = sizes[(sizes > start) & (sizes <= start + step)]
        if len(n):
            inside = np.arange(start, start + block.shape[1])[:, None] < n
            ones = inside.astype(float)
            sums = _sums(pairs, ones) + second
            inverse, rank = _inverses(sums[position[:q, :q]].reshape(q, q, -1))
            inverse = inverse.reshape(q, q, count, -1)
            b, h = np.ones((q + 1, count, len(n))), np.zeros((len(t), q + 1, count, len(n)))
            products, centres = sums[position[q, :q]], (_sums(t, ones) + target_sum) / n
            beta = np.einsum("ijon,jon->ion", inverse, products)
            b[:q], h[:, :q] = -beta, np.einsum("ijon,tjon->tion", inverse, centres)
            means = np.einsum("tion,ion->ton", centres, beta)
            patients = own.transpose(1, 2, 0)
            terms = patients @ _by_order(h)
            terms *= patients @ _by_order(b)
            fitted = by_order.swapaxes(2, 3) @ _by_order(beta)
            sandwich, squares = (np.einsum("topn,pn->ton", v * v, ones) for v in (terms, fitted))
            if start:
                form = _by_order(h[:, i] * b[j] + h[:, j] * b[i])
                sandwich += np.einsum("tokn,tokn->ton", fourth @ form, form)
                squares += np.einsum("toin,ion->ton", target_squares @ _by_order(beta), beta)
            variances = sandwich + (squares / n - means**2) / n
            explained = np.einsum("ion,ion->on", beta, products)
            results.append((means, variances, rank.reshape(count, -1), explained, beta))
        second += pairs.sum(axis=2, keepdims=True)
        halved = _by_order(pairs * halve[:, None, None])  # `form` counts each square twice
        fourth += halved @ halved.swapaxes(1, 2)
        target_sum += t.sum(axis=3, keepdims=True)
        target_squares += by_order @ by_order.swapaxes(2, 3)
    return Prefixes(*(np.concatenate(part, axis=-1) for part in zip(*results, strict=True)))


def _inverses(grams: Floats) -> tuple[Floats, Ints]:
    """Of (q, q, sets), which may be overwritten, and their ranks."""
    q, _, count = grams.shape
    if q > _MOST_COMPILED or (kernel := compiled()) is None:
        inverse, rank = sweep_inverse(grams.transpose(2, 0, 1))
        return inverse.transpose(1, 2, 0), rank
    inverse, rank = np.ascontiguousarray(grams, np.float64), np.empty(count, np.int64)
    kernel.sweep_all(inverse.ctypes.data, rank.ctypes.data, q, count, ALIASED)
    return inverse, rank


def _by_order(values: Floats) -> Floats:
    """(..., features, orders, any) as one matrix for each order."""
    return values.swapaxes(-2, -3)


def _sums(values: Floats, ones: Floats) -> Floats:
    """Running sums along the last axis. In a short block a product is quicker than `cumsum`."""
    return (values.reshape(-1, len(ones)) @ ones).reshape(*values.shape[:-1], -1)
