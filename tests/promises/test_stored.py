"""What users stored with a release opens whole. The files were written by that release.

Run this file to write those of a new model format. It never replaces one.
"""

import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from cait_rbridge import CAIT, load
from cait_rbridge.views.storage import VERSION

FORMATS = Path(__file__).parents[1] / "formats"
SHOWN = json.loads((FORMATS / "pickles-v1.json").read_text())
LATER = [FORMATS / f"models-v{version}" for version in range(2, VERSION + 1)]
NEW = pd.DataFrame({"age": [35, 65, np.nan], "site": list("abc")})


def unpickle(name):
    return pickle.loads(gzip.decompress((FORMATS / "pickles-v1.gz").read_bytes()))[name]


@pytest.mark.parametrize("name", SHOWN)
def test_a_pickled_model_shows_what_it_showed(name):
    model = unpickle(name)
    assert list(model.predict(NEW)) == pytest.approx(SHOWN[name]["predict"], rel=1e-12)
    table = model.subgroups()
    assert list(table.rule) == SHOWN[name]["rule"]
    assert ((table.ci_low < table.effect) & (table.effect < table.ci_high)).all()
    assert all(rule in model.summary() for rule in table.rule)
    assert clone(model).get_params() == model.get_params()


def test_a_pickled_model_keeps_the_intervals_that_it_had():
    found = unpickle("resampled").subgroups().ci_low
    assert list(found) == pytest.approx(SHOWN["resampled"]["ci_low"], rel=1e-12)


@pytest.mark.parametrize("name", [name for name in SHOWN if name not in ("mob", "ctree", "twins")])
def test_a_pickled_model_can_still_scan_resample_and_be_saved(name, tmp_path):
    model = unpickle(name)
    assert isinstance(model, CAIT)
    assert model.scan("age").set_index("cut").statistic.idxmax() == pytest.approx(50, abs=5)
    assert model.stability().index[0] == "age"
    model.save(tmp_path / "model.json")
    pd.testing.assert_frame_equal(load(tmp_path / "model.json").subgroups(), model.subgroups())


def tables_of(model):
    tables = model.subgroups(), model.named_subgroups(), model.overall().to_frame().T
    return [json.loads(table.to_json(orient="records", double_precision=12)) for table in tables]


def check_shown(model, folder, name):
    shown = json.loads((folder / "shown.json").read_text())[name]
    assert list(model.predict(NEW, shrunk=True)) == pytest.approx(shown["shrunk"], rel=1e-12)
    for rows, old_rows in zip(tables_of(model), shown["tables"], strict=True):
        for row, old in zip(rows, old_rows, strict=True):
            for key, value in old.items():
                assert row[key] == (
                    pytest.approx(value, rel=1e-9) if type(value) is float else value
                )


@pytest.mark.parametrize("name", ["plain", "hazard", "lost"])
@pytest.mark.parametrize("folder", LATER, ids=lambda folder: folder.name)
class TestLaterFormats:
    def test_a_saved_model_shows_what_it_showed(self, folder, name):
        check_shown(load(folder / f"{name}.json"), folder, name)

    def test_a_pickled_model_does_too_and_can_resample(self, folder, name):
        model = pickle.loads(gzip.decompress((folder / f"{name}.pickle.gz").read_bytes()))
        check_shown(model, folder, name)
        assert model.stability().index[0] == "age"


def models():
    rng, n = np.random.default_rng(0), 400
    X = pd.DataFrame({"age": rng.integers(30, 70, n), "site": rng.choice(list("abc"), n)})
    a = rng.integers(0, 2, n)
    effect = 2.0 * a * (X.age < 50)
    y, time = (effect + rng.normal(size=n)).round(2), rng.exponential(np.exp(effect)).round(2)
    yield "plain", CAIT(named=["site", "age >= 65"], better="higher").fit(X, y, a)
    survival = CAIT(scale="hazard_ratio", horizon=3)
    yield "hazard", survival.fit(X, time + 0.01, a, event=rng.random(n) < 0.8, strata=X.site)
    lost = y.mask(rng.random(n) < 0.15)
    yield "lost", CAIT(dropout="model").fit(X, lost, a, weights=rng.integers(1, 3, n))


def record(folder):
    folder.mkdir()
    shown = {}
    for name, model in models():
        (folder / f"{name}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(model)))
        model.save(folder / f"{name}.json")
        shrunk = model.predict(NEW, shrunk=True).tolist()
        shown[name] = {"tables": tables_of(model), "shrunk": shrunk}
    (folder / "shown.json").write_text(json.dumps(shown))


if __name__ == "__main__":
    record(LATER[-1])
