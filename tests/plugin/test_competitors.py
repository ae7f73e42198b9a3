"""CAIT's own rpart object shows what came second, and still predicts from its own columns."""

import numpy as np
import pytest

from cait_rbridge import CAIT, load


@pytest.mark.parametrize("selection", ["test", "validation", "none"])
def test_r_sees_the_splits_that_came_next(selection, simulate, rscript, tmp_path):
    X, y, a = simulate(0, step=3, gaps=True)
    settings = {"selection": selection, "max_depth": 1, "resamples": 0}
    model = CAIT(**settings).fit(X, y, a)
    model.save(tmp_path / "model.json")
    load(tmp_path / "model.json").save_rds(tmp_path / "fit.rds")
    X[["age"]].to_csv(tmp_path / "new.csv")
    found = rscript("""
        fit <- readRDS("fit.rds"); rows <- seq_len(1 + fit$frame$ncompete[1L])
        list(
          names = rownames(fit$splits)[rows], new = predict(fit, read.csv("new.csv")),
          statistic = fit$splits[rows, "improve"] * fit$frame$dev[1L],
          summary = capture.output(summary(fit))
        )""")
    assert found["names"][0] == "age" and sorted(found["names"]) == sorted(X)
    assert any(line.split()[:3] == ["site", "splits", "as"] for line in found["summary"])
    np.testing.assert_allclose(found["new"], model.predict(X), rtol=1e-12)
    statistic = dict(zip(found["names"], found["statistic"], strict=True))
    for name in ("age", "score", "stage"):
        assert statistic[name] == pytest.approx(model.scan(name).statistic.max())
    if selection == "test":
        assert model.covariate_tests().p_value[found["names"]].is_monotonic_increasing
    else:
        assert found["statistic"] == sorted(found["statistic"], reverse=True)
