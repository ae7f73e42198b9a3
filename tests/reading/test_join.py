"""Two tables joined on a key."""

import numpy as np
import pandas as pd
import pytest

from cait_rbridge import InputError
from cait_rbridge.reading.join import join_tables

LONG = 10**17


def table(attrs=None, **columns):
    frame = pd.DataFrame(columns)
    frame.attrs = attrs or {}
    return frame


def test_a_join_is_a_left_merge_that_counts_what_does_not_match():
    rng = np.random.default_rng(0)
    left = table(site=rng.choice(list("abc"), 200), id=rng.integers(0, 30, 200), y=range(200))
    left.index = left.index[::-1] // 2
    right = left[["site", "id"]].drop_duplicates().sample(frac=0.7, random_state=0)
    right = pd.concat([right, table(site=["z", "z"], id=[1, 2])])
    right["x"] = rng.random(len(right))
    joined, unmatched = join_tables(left, right, ["site", "id"])
    expected = left.merge(right, "left", ["site", "id"]).set_axis(left.index)
    pd.testing.assert_frame_equal(joined, expected)
    assert (unmatched.left == expected.x.isna()).all()
    assert unmatched.right == 2


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ([7, 8], ["8", " 7"]),
        ([7.0, 8.0], [8, 7]),
        (["007", "008"], [8.0, 7.0]),
        (["a1", "B1"], ["b1", "A1"]),
        (["a", "A"], ["A", "a"]),
        (["1.1", "1.10"], ["1.10", "1.1"]),
        ([LONG, LONG + 1], [str(LONG + 1), str(LONG)]),
        (pd.to_datetime(["2020-01-01", "2020-01-02"]), ["2020-01-02", "2020-01-01"]),
    ],
)
def test_keys_match_as_labels(ours, theirs):
    joined, _ = join_tables(table(id=ours), table(ID=theirs, x=[2, 1]), ["id"])
    assert joined.x.tolist() == [1, 2]


def test_a_missing_key_matches_nothing():
    joined, unmatched = join_tables(
        table(id=["a", None, "NA"]), table(id=[None, "NA", "a"], x=[1, 2, LONG + 1]), ["id"]
    )
    assert joined.x.dropna().tolist() == [LONG + 1]
    assert (unmatched.left.tolist(), unmatched.right) == ([False, True, True], 2)


def test_labels_of_both_tables_are_kept_and_codes_agree_with_their_labels():
    left = table({"labels": {"y": "Pain"}, "notes": ["one"]}, id=[1, 2], y=[3, 4], sex=[1, 2])
    about = {"labels": {"x": "Age"}, "codes": {"sex": {"1": "F", "2": "M"}}, "notes": ["two"]}
    right = table(about, id=[2, 1], x=[5, 6], sex=pd.Categorical(["M", "F"]))
    joined, _ = join_tables(left, right, ["id"])
    assert joined.attrs["labels"] == {"y": "Pain", "x": "Age"}
    assert joined.attrs["notes"] == ["one", "two"]


def test_a_shared_column_has_its_gaps_filled():
    left = table(id=[1, 2, 3], x=[70.3, None, 5])
    joined, _ = join_tables(left, table(id=[1, 2], x=np.float32([70.3, 2])), ["id"])
    assert joined.x.tolist() == [70.3, 2, 5]
    assert "fills 1 missing" in joined.attrs["notes"][0]


@pytest.mark.parametrize(
    ("right", "message"),
    [
        (table(id=[1, 2, 2.0]), "2 rows with id = 2"),
        (
            table(id=[1, 2], x=[5, 7]),
            "'x', and they disagree: for id = 2, one has 6 and the other 7",
        ),
        (table(key=[1]), "joined table lacks the key"),
        (table(id=["P1"]), "No row has a match"),
        (table(id=["1", "01"]), "cannot tell '1' from '01'"),
        (table(id=[1e17]), "too long"),
    ],
)
def test_a_join_that_cannot_be_trusted_is_refused(right, message):
    with pytest.raises(InputError, match=message):
        join_tables(table(id=[1, 2], x=[5, 6]), right, ["id"])
