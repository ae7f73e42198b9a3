"""What users stored with a release opens whole. The files were written by that release."""

import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from cait_rbridge import CAIT, load

FORMATS = Path(__file__).parents[1] / "formats"
SHOWN = json.loads((FORMATS / "pickles-v1.json").read_text())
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
