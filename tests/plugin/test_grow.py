"""The public plugin against rpart's own anova, and what its callbacks are promised."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from cait_rbridge import plugin
from cait_rbridge.base.errors import CaitError, InputError
from cait_rbridge.reading.columns import code_frame


@pytest.mark.parametrize("seed", range(3))
def test_anova_in_python_gives_rparts_own_tree(seed, anova, sample, rscript, tmp_path):
    X, y = sample(seed)
    X.assign(y=y).to_csv(tmp_path / "data.csv", index=False)
    cps = [0, 0.005, 0.05]
    fits = rscript("""
        data <- read.csv("data.csv")
        data$stage <- ordered(data$stage, c("low", "mid", "high", "top"))
        lapply(c(0, 0.005, 0.05), function(cp) {
          fit <- rpart(y ~ ., data, cp = cp, minbucket = 7, xval = 0)
          number <- as.integer(rownames(fit$frame))
          c(fit$frame, list(number = number, leaf = number[fit$where]))
        })""")
    for cp, fit in zip(cps, fits, strict=True):
        tree = plugin.grow(X, *anova(y), cp=cp)
        assert [node.number for node in tree.nodes] == fit["number"]
        names = [X.columns[n.split.column] if n.split else "<leaf>" for n in tree.nodes]
        assert names == fit["var"]
        assert tree.apply(code_frame(X)[1]).tolist() == fit["leaf"]
        np.testing.assert_allclose([node.value for node in tree.nodes], fit["yval"])
        np.testing.assert_allclose([node.deviance for node in tree.nodes], fit["dev"])
    assert set(fits[0]["var"]) == {*X.columns, "<leaf>"}


@pytest.mark.parametrize("missing", [0, 0.2])
def test_each_node_gets_exactly_its_rows_despite_ties_and_gaps(missing, anova, sample):
    X, y = sample(missing=missing)
    X.loc[0, :] = np.nan if missing else X.loc[0, :]
    evaluate, split = anova((y > np.median(y)) * 1.0)
    seen = []
    tree = plugin.grow(X, lambda rows: seen.append(sorted(rows)) or evaluate(rows), split)
    assert len(tree.leaves) > 4
    assert sum(tree[leaf].n for leaf in tree.leaves) == len(X)
    for node, rows in tree.route(code_frame(X)[1]):
        assert rows.tolist() in seen
        assert node.n == len(rows)


def test_split_is_told_its_column_when_others_are_constant(anova, sample):
    X, y = sample(missing=0.1)
    X.insert(0, "flat", 1.0)
    X.insert(2, "single", "a")
    X.insert(4, "empty", np.nan)
    evaluate, split = anova(y)
    coded, told = code_frame(X)[1], set()

    def checked(rows, x, column):
        told.add(column.name)
        np.testing.assert_array_equal(x, coded[rows, X.columns.get_loc(column.name)])
        assert (np.diff(x) >= 0).all()
        return split(rows, x, column)

    tree = plugin.grow(X, evaluate, checked)
    assert told == {"age", "site", "visits", "stage"}
    assert {X.columns[found.column] for found in tree.splits.values()} == told


@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), KeyboardInterrupt(), SystemExit(3)])
@pytest.mark.parametrize("which", [0, 1])
@pytest.mark.parametrize("at", [1, 9])
def test_an_exception_arrives_as_itself_and_the_next_fit_works(error, which, at, anova, sample):
    X, y = sample()
    method, calls = list(anova(y)), []
    expected = plugin.grow(X, *method)

    def failing(*args):
        calls.append(None)
        if len(calls) == at:
            raise error
        return anova(y)[which](*args)

    method[which] = failing
    with pytest.raises(type(error)) as caught:
        plugin.grow(X, *method)
    assert caught.value is error
    assert len(calls) == at
    assert plugin.grow(X, *anova(y)) == expected


def test_growing_inside_a_callback_is_a_clear_error(anova, sample):
    X, y = sample()
    expected = plugin.grow(X, *anova(y))
    with pytest.raises(CaitError, match="callback cannot"):
        plugin.grow(X, lambda rows: plugin.grow(X, *anova(y)), anova(y)[1])
    assert plugin.grow(X, *anova(y)) == expected


def test_threads_at_once_get_the_trees_they_would_get_alone(anova, sample):
    def fit(seed):
        X, y = sample(seed)
        return plugin.grow(X, *anova(y))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(fit, range(12))) == [fit(seed) for seed in range(12)]


@pytest.mark.parametrize("below_left", [True, False])
def test_a_tree_reaches_depth_30_and_r_can_predict_from_it(below_left, rscript, tmp_path):
    X = pd.DataFrame({"x": np.arange(40.0)})
    tree = plugin.grow(
        X,
        lambda rows: rows.mean(),
        lambda rows, x, column: plugin.Cuts(1 / np.arange(1, len(x)), below_left),
        min_bucket=1,
    )
    assert max(tree.leaves) == (2**31 - 1 if below_left else 2**30 + 1)
    plugin.save_rds(tree, tmp_path / "fit.rds")
    plugin.draw(tree, tmp_path / "fit.pdf")
    found = rscript("fit <- readRDS('fit.rds'); summary(fit); predict(fit, data.frame(x = 0:39))")
    assert found == [*range(30), *[34.5] * 10]


def test_a_wrong_number_of_scores_names_the_column(sample):
    X, _ = sample()
    with pytest.raises(InputError, match="300 scores for 'age', which needs 299"):
        plugin.grow(X, len, lambda rows, x, column: x)
