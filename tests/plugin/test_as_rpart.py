"""With its options, the plugin's anova is rpart's own."""

import numpy as np
import pandas as pd
import pytest

from cait_rbridge import InputError, plugin, read_table
from cait_rbridge.bridge.drawing import branches
from cait_rbridge.reading.columns import code_frame

TRIALS = {
    "airquality": "setNames(airquality, c('y', names(airquality)[-1]))",
    "cu.summary": "with(cu.summary, data.frame(y = Price, Country, Reliability, Mileage, Type))",
    "stagec": "setNames(stagec, c('y', names(stagec)[-1]))",
}
# More gaps than the data have. New rows have still more, and values that no node had together.
PREPARE = """
    set.seed(1)
    d <- subset({}, !is.na(y)); rownames(d) <- NULL
    holes <- function(x, share) replace(x, runif(length(x)) < share, NA)
    d[-1] <- lapply(d[-1], holes, 0.1)
    d <- droplevels(d[rowSums(!is.na(d[-1])) > 0, ])
    new <- data.frame(lapply(d[-1], function(x) holes(sample(x, 500, TRUE), 0.4)))
    saveRDS(cbind(d, w = runif(nrow(d), 0.5, 3), fold = sample(nrow(d)) %% 10 + 1), "d.rds")
    saveRDS(new, "new.rds")
    TRUE"""
COMPARE = """
    d <- readRDS("d.rds"); new <- readRDS("new.rds"); ours <- readRDS("fit.rds")
    theirs <- rpart(y ~ . , d[setdiff(names(d), c("w", "fold"))], d$w, xval = d$fold, cp = 0.003)
    parts <- function(fit) {
      splits <- fit$splits
      levelled <- splits[, "ncat"] > 1
      sides <- lapply(which(levelled), function(i) {
        as.integer(fit$csplit[splits[i, "index"], seq_len(splits[i, "ncat"])])
      })
      splits[levelled, "index"] <- 0
      list(
        frame = fit$frame[names(theirs$frame)], splits = splits, sides = sides,
        importance = fit$variable.importance, cptable = fit$cptable, new = predict(fit, new),
        fitted = unname(predict(fit)), residuals = unname(residuals(fit))
      )
    }
    same <- function(a, b) as.character(all.equal(parts(a), parts(b), tolerance = 1e-10))
    summary(ours); printcp(ours); pdf(NULL); plotcp(ours); plot(ours); text(ours)
    cp <- unname(theirs$cptable[3L, "CP"] * 1.01)
    list(
      same = c(same(ours, theirs), same(prune(ours, cp), prune(theirs, cp))),
      python = same(readRDS("pruned.rds"), prune(theirs, cp)), new = predict(theirs, new),
      importance = as.list(theirs$variable.importance), placed = sum(theirs$splits[
        theirs$splits[, "adj"] > 0, "count"])
    )"""


@pytest.mark.parametrize("name", TRIALS)
def test_weighted_anova_with_gaps_is_rparts_own(name, anova, rscript, tmp_path):
    rscript(PREPARE.format(TRIALS[name]))
    X, new = read_table(tmp_path / "d.rds"), read_table(tmp_path / "new.rds")
    y, w, folds = (X.pop(column).to_numpy() for column in ("y", "w", "fold"))
    tree = plugin.grow(
        X,
        *anova(y, w),
        min_split=20,
        cp=0.003,
        weights=w,
        max_compete=4,
        max_surrogate=5,
        xval=folds,
        loss=lambda rows, mean: (y[rows] - mean) ** 2,
        y=y,
    )
    plugin.save_rds(tree, tmp_path / "fit.rds", response="y")
    plugin.save_rds(tree.prune_at(tree.costs[2].cp * 1.01), tmp_path / "pruned.rds")
    found = rscript(COMPARE)
    assert found["same"] + found["python"] == ["TRUE"] * 3
    assert found["placed"][0] > 10 and len(tree.leaves) > 4
    np.testing.assert_allclose(tree.predict(code_frame(new)[1]), found["new"], rtol=1e-10)
    assert tree.importance() == pytest.approx({k: v[0] for k, v in found["importance"].items()})


def test_options_leave_the_splits_as_they_are(anova, sample):
    X, y = sample(missing=0.1)
    plain = plugin.grow(X, *anova(y))
    loss = {"xval": 3, "loss": lambda rows, mean: abs(y[rows] - mean)}
    tree = plugin.grow(X, *anova(y), max_compete=2, y=y, weights=np.ones(len(y)), **loss)
    assert type(plain) is plugin.Tree and tree.nodes == plain.nodes
    x = code_frame(X)[1]
    assert list(tree.apply(x)) == list(plain.apply(x)) == list(tree.rows.nodes)
    assert all(split.goodness <= tree.splits[k].goodness for k, split in tree.competitors)
    assert [k for k, _ in tree.prune([1]).competitors] == [1, 1]


def test_the_default_loss_is_the_squared_error_and_no_folds_are_none(anova, sample):
    X, y = sample()
    given = plugin.grow(X, *anova(y), cp=0.02, xval=3, loss=lambda rows, m: (y[rows] - m) ** 2)
    assert plugin.grow(X, *anova(y), cp=0.02, xval=3, y=y).costs == given.costs
    assert plugin.grow(X, *anova(y), cp=0.02, xval=0).nodes == given.nodes


@pytest.mark.parametrize("surrogates", [0, 2])
def test_rows_without_weight_change_no_value(surrogates, anova, sample):
    X, y = sample()
    w = np.arange(len(y)) % 3 * 1.0
    tree = plugin.grow(X, *anova(y, w), weights=w, max_surrogate=surrogates, min_split=14)
    expected = plugin.grow(X[w > 0], *anova(y[w > 0], w[w > 0]), min_split=14)
    assert [n.value for n in tree.nodes] == pytest.approx([n.value for n in expected.nodes])
    assert all(node.n == len(rows) for node, rows in tree.route(code_frame(X)[1]))


def test_a_vector_and_its_text_reach_r(anova, sample, rscript, tmp_path, needs_r_package):
    needs_r_package("partykit")
    X, y = sample(missing=0.1)
    evaluate, split = anova(y)
    tree = plugin.grow(
        X,
        lambda rows: (np.quantile(y[rows], [0.5, 0.1, 0.9]), evaluate(rows)[1]),
        split,
        max_depth=3,
        max_surrogate=2,
        y=y,
    )
    text = {"print": "{0[1]:.1f} to {0[2]:.1f}".format, "text": "≈ {0[0]:.2f}".format}
    plugin.save_rds(tree, tmp_path / "fit.rds", text=text)
    assert not any("missing" in words for _, words in branches(tree))
    X.to_csv(tmp_path / "new.csv")
    found = rscript("""
        fit <- readRDS("fit.rds"); drawn <- NULL; pdf(NULL); plot(fit)
        text(fit, splits = FALSE, FUN = function(x, y, labels, ...) drawn <<- labels)
        list(
          values = unname(predict(fit, read.csv("new.csv"), type = "matrix")), drawn = drawn,
          printed = tail(capture.output(prune(fit, fit$cptable[2L, 1L])), 1L),
          summary = capture.output(summary(fit)),
          party = nrow(partykit::as.party(fit)$fitted)
        )""")
    np.testing.assert_allclose(found["values"], tree.predict_vector(code_frame(X)[1]))
    assert found["drawn"] == [text["text"](tree.details[k].values) for k in tree.leaves]
    assert text["print"](tree.details[3].values) in found["printed"][0]
    shown = next(line for line in found["summary"] if "value=" in line).split("=")[1]
    assert list(map(float, shown.split(","))) == pytest.approx(tree.details[1].values)
    assert found["party"] == [len(X)]


def test_a_root_takes_every_option(anova, rscript, tmp_path):
    X, y = pd.DataFrame({"x": [1.0] * 8}), np.arange(8.0)
    options = {"xval": 2, "loss": lambda rows, mean: (y[rows] - mean) ** 2, "y": y}
    tree = plugin.grow(X, *anova(y), max_surrogate=1, max_compete=1, **options)
    plugin.save_rds(tree, tmp_path / "fit.rds", text="mean {}".format)
    assert tree.costs[0].xerror >= 1
    assert "mean 3.5" in rscript("capture.output(summary(print(readRDS('fit.rds'))))")[5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1, 2]}, "weights needs"),
        ({"weights": -np.ones(300)}, "negative"),
        ({"max_surrogate": -1}, "max_surrogate must"),
        ({"xval": 3}, "xval needs y"),
        ({"loss": max}, "give xval too"),
        ({"xval": 2, "y": np.ones(300), "evaluate": lambda rows: ([0, 1], 1.0)}, "a vector"),
        ({"xval": 1, "loss": max}, "from 2 to 300"),
        ({"xval": np.ones(300), "loss": max}, "two folds"),
        ({"xval": 2, "loss": lambda rows, value: 1.0}, "loss must"),
        ({"xval": 2, "loss": max, "evaluate": len}, "needs a deviance"),
        ({"evaluate": lambda rows: rows}, "values, but needs 300"),
        ({"y": ["a"] * 300}, "y must be numeric"),
    ],
)
def test_a_bad_option_is_named(options, message, anova, sample):
    X, y = sample()
    method = dict(zip(("evaluate", "split"), anova(y), strict=True))
    with pytest.raises(InputError, match=message):
        plugin.grow(X, max_depth=1, **method | options)
