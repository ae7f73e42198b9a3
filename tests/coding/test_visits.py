"""A row a visit: what is read from such a table, and what is refused."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

from cait_rbridge import CAIT, InputError, cait, load, read_table
from cait_rbridge.reading.schedule import order_of_names
from cait_rbridge.views.patients import flow_rows

pytestmark = pytest.mark.filterwarnings("ignore::cait_rbridge.CaitWarning")

ROLES = {"patient": "id", "visit": "visit"}
WEEKS = ["Baseline", "Week 2", "Week 4", "Week 10"]


def long_table(n=240, lost=0.12, seed=0):
    """The drug adds 2 by the last visit where g is 1. A high outcome makes leaving likelier."""
    rng = np.random.default_rng(seed)
    people = pd.DataFrame({"id": np.arange(n), "x": rng.normal(size=n)})
    people["g"], people["arm"] = rng.integers(2, size=n), np.tile(["drug", "placebo"], n // 2)
    effect = np.outer(2 * people.g * (people.arm == "drug"), np.arange(4) / 3)
    y = people.x.to_numpy()[:, None] + effect + 0.6 * rng.normal(size=(n, 4)).cumsum(axis=1)
    leaves = rng.random((n, 3)) < lost * (1 + np.tanh(y[:, :3]))
    seen = np.column_stack([np.ones(n, bool), ~np.logical_or.accumulate(leaves, axis=1)])
    rows = people.loc[people.index.repeat(4)].assign(visit=WEEKS * n, y=y.ravel())
    return rows[seen.ravel()].reset_index(drop=True)


def fit(table, formula="y ~ arm | x + g", **settings):
    return cait(formula, table, **ROLES | {"max_depth": 1} | settings)


def same(first, second):
    pd.testing.assert_frame_equal(first.subgroups(), second.subgroups(), rtol=1e-9)
    assert first.p_value_ == second.p_value_


def codes(model):
    return {note.code: note for note in model.result_.about.warnings}


@pytest.fixture(scope="module")
def table():
    return long_table()


@pytest.fixture(scope="module")
def model(table):
    return fit(table)


@pytest.mark.parametrize(
    ("outcome", "settings"),
    [
        ("y", {}),
        ("y", {"at": "week 4", "strata": "g", "honest": True}),
        ("word", {"event_value": "high", "scale": "odds_ratio"}),
        ("count", {"family": "poisson", "scale": "ratio"}),
        ("grade", {"outcome_levels": "low,mid,top"}),
    ],
)
def test_with_nothing_missing_the_result_is_that_of_the_target_visit_alone(outcome, settings):
    d = long_table(lost=0)
    d["word"], d["count"] = np.where(d.y > 0.5, "high", "low"), np.exp(d.y / 2).round()
    d["grade"] = np.array(["low", "mid", "top"])[np.digitize(d.y, [0, 1])]
    formula, others = f"{outcome} ~ arm | x + g", {k: v for k, v in settings.items() if k != "at"}
    alone = d[d.visit == settings.get("at", "week 10").title()]
    same(fit(d, formula, **settings), cait(formula, alone, max_depth=1, **others))


@pytest.mark.parametrize("outcome", ["y", "high"])
def test_several_visits_are_averaged_within_the_patient(outcome):
    d = long_table(lost=0).assign(high=lambda d: (d.y > 0.5) * 1)
    late = d[d.visit.isin(WEEKS[2:])]
    means = late.groupby(["id", "arm"], as_index=False)[["x", "g", outcome]].mean()
    formula = f"{outcome} ~ arm | x + g"
    found = fit(d, formula, at="Week 10,Week 4")
    same(found, cait(formula, means, max_depth=1))
    assert "averaged over Week 4 and Week 10" in " ".join(found.summary().split())


def test_a_single_visit_is_the_model_of_dropout(table):
    last = table[table.visit == "Week 10"].set_index("id").y
    d = table[table.visit == "Baseline"].assign(y=lambda d: d.id.map(last))
    same(fit(d), cait("y ~ arm | x + g", d, dropout="model", max_depth=1))


def test_every_patient_counts_and_the_course_is_of_those_seen(table, model):
    root, treated = model.overall(), table[table.arm == "drug"]
    assert (root.n, root.lost_treated) == (240, 120 - (treated.visit == "Week 10").sum())
    assert list(model.subgroups().rule) == ["g = 0", "g = 1"]
    expected = treated[treated.g == 1].groupby("visit").y.agg(["size", "mean"]).loc[WEEKS]
    course = model.result_.courses[3][0]
    assert course.seen == tuple(expected["size"])
    np.testing.assert_allclose(course.means, expected["mean"])
    assert codes(model)["last_visit"].data["visit"] == "Week 10"


def test_the_layout_of_the_table_changes_nothing(table, model):
    same(fit(table.sample(frac=1, random_state=0)), model)
    first_only = table.copy()
    first_only.loc[table.visit != "Baseline", ["x", "g", "arm"]] = None
    same(fit(first_only), model)
    every = pd.MultiIndex.from_product([range(240), WEEKS], names=["id", "visit"])
    same(fit(table.set_index(["id", "visit"]).reindex(every).reset_index()), model)
    data = table[["x", "g"]], table.y, table.arm
    same(CAIT(max_depth=1).fit(*data, patient=table.id, visit=table.visit), model)


def test_patients_with_the_same_covariates_may_come_in_any_order(table):
    d = table.assign(site=table.id % 30)
    settings = {"formula": "y ~ arm | g", "cluster": "site"}
    same(fit(d, **settings), fit(d.assign(id=-d.id), **settings))


def test_visits_after_the_target_are_not_used(table):
    same(fit(table, at="Week 4"), fit(table[table.visit != "Week 10"]))


def test_a_visit_made_only_on_leaving_or_by_a_few_is_not_used(table, model):
    last = table.groupby("id").tail(1)
    extra = pd.concat([last[last.visit == "Week 2"], last[last.visit == "Week 10"][:4]])
    same(fit(pd.concat([table, extra.assign(visit="Week 3", y=9.0)], ignore_index=True)), model)


@pytest.mark.parametrize(
    "labels",
    [
        ["Screening", "Baseline", "Week 2", "Week 10"],
        ["Day -7", "Baseline", "Day 3", "Week 1", "Month 1", "1 year"],
        ["pre", "post"],
        ["baseline", "6_months", "12_months"],
        ["V1", "V2", "V10"],
        ["Cycle 1 Day 8", "Cycle 2 Day 1", "Cycle 10 Day 1"],
        ["week-2", "week-10"],
        ["-1", "0.5", "2", "10"],
    ],
)
def test_names_of_visits_are_put_in_the_order_of_time(labels):
    assert order_of_names(labels[::-1]) == list(range(len(labels)))[::-1]


@pytest.mark.parametrize(
    "labels", [["Visit 2", "Week 4"], ["Week 2", "End of study"], ["Day 7", "Week 1"]]
)
def test_names_that_leave_the_order_open_give_none(labels):
    assert order_of_names(labels) is None


def test_the_order_comes_from_numbers_rows_or_the_user_and_is_never_guessed(table, model):
    names = dict(zip(WEEKS, ["start", "early", "middle", "end"], strict=True))
    d = table.assign(visit=table.visit.map(names))
    by_rows = fit(d)
    same(by_rows, model)
    assert codes(by_rows)["visit_order"].data["visits"] == "start, early, middle, end"
    number = table.visit.map(WEEKS.index)
    for unclear in (d.sort_values(["id", "visit"]), d.sample(frac=1, random_state=0)):
        with pytest.raises(InputError, match=r"not clear.*ordered.*'visit=early\|"):
            fit(unclear)
    same(fit(unclear, ordered="visit=start|early|middle|end"), model)
    same(fit(unclear.assign(visitn=number)), model)
    same(fit(table.assign(visit=pd.Categorical(table.visit))), model)  # Week 10 before Week 2


def test_a_covariate_that_changes_has_its_first_visits_value_and_a_warning(table):
    d = table.assign(weight=table.x + table.y).drop(index=1)
    first = d[d.visit == "Baseline"].set_index("id")
    for name in ("weight", "y"):  # patient 1 has no baseline, and no later value stands in
        found = fit(d, f"y ~ arm | g + {name}")
        same(found, fit(d.assign(at_first=d.id.map(first[name])), "y ~ arm | g + at_first"))
        assert codes(found)["changing_baseline"].data["column"] == name
        assert found.result_.about.n_missing == ((name, 1),)


def test_a_saved_warning_names_a_row_and_no_patient(table, tmp_path):
    d = table.assign(id="Mr Doe " + table.id.astype(str), weight=table.x + table.y)
    found = fit(d, "y ~ arm | g + weight")
    found.save(tmp_path / "model.json")
    assert f"row {d.id.duplicated().argmax() + 1}." in codes(found)["changing_baseline"]
    assert "Doe" not in (tmp_path / "model.json").read_text(encoding="utf-8")


@pytest.mark.parametrize("visit", [2692, "Total", None])
def test_a_row_of_totals_is_counted_and_is_no_visit(table, visit):
    d = table.assign(id=table.id.astype(str))
    d["visit"] = d.visit.map(dict(zip(WEEKS, [0, 2, 4, 10], strict=True)))
    totals = pd.DataFrame([{"id": "Total", "visit": visit, **d[["y", "x", "g"]].sum()}])
    found, plain = fit(pd.concat([d, totals], ignore_index=True)), fit(d)
    same(found, plain)
    assert found.result_.about.visits == ("0", "2", "4", "10")
    assert [(item.reason, item.n) for item in found.result_.about.left_out] == [("no arm", 1)]
    assert "no_visit" not in codes(found)


def test_the_flow_table_says_when_it_counts_rows(table):
    last = {"where": "visit == 'Week 10'", "max_depth": 0}
    rows = flow_rows(cait("y ~ arm | x + g", table, **last).result_)[0]
    patients = flow_rows(fit(table, where="g == 1").result_)[0]
    assert (rows.name, sum(map(int, rows.cells))) == ("Rows in the data", len(table))
    assert (patients.name, sum(map(int, patients.cells))) == ("In the data", table.id.nunique())


def test_columns_from_after_baseline_are_not_swept_in(table, model):
    d = table.assign(weight=table.y + 1, later=table.y.where(table.visit == "Week 2"))
    found = fit(d, "y ~ arm | .")
    same(found, model)
    assert codes(found)["late_covariates"].data["columns"] == "later"
    assert "late_baseline" in codes(fit(d, "y ~ arm | g + later"))
    unplaced = d.assign(visit=d.visit.mask(d.visit == "Week 2"))
    for found in (fit(unplaced, "y ~ arm | ."), fit(d, "y ~ arm | .", where="visit != 'Week 2'")):
        assert codes(found)["late_covariates"].data["columns"] == "later"
    flagged = table.assign(nausea=np.where(table.y > 1, "Y", None))  # blank means no
    assert codes(fit(flagged, "y ~ arm | ."))["late_covariates"].data["columns"] == "nausea"
    with pytest.raises(InputError, match="No covariate is left"):
        fit(d.drop(columns=["x", "g"]), "y ~ arm | .")


def test_a_parameters_baseline_sets_the_population_and_its_flags_are_no_covariates(table):
    own = table.assign(PARAMCD="PAIN", BASE=table.x, DTYPE=None).drop(columns="x")
    own["ANL01FL"] = np.where(table.visit == "Baseline", None, "Y")
    carried = own.groupby("id").tail(1).query("visit != 'Week 10'")
    carried = carried.assign(visit="Week 10", DTYPE="LOCF", ANL01FL="Y")
    d = pd.concat([own.assign(PARAMCD="SLEEP", BASE=-own.BASE), own, carried], ignore_index=True)
    where = "BASE > -1 and PARAMCD == 'PAIN' and ANL01FL == 'Y' and DTYPE == ''"
    found = fit(d, "y ~ arm | .", where=where)
    plain = table[table.x > -1].assign(BASE=table.x, y=table.y.where(table.visit != "Baseline"))
    same(found, fit(plain, "y ~ arm | g + BASE"))
    assert [column.name for column in found.result_.tree.columns] == ["g", "BASE"]
    assert "late_covariates" not in codes(found)


def test_a_blank_flag_is_no_event_but_a_missed_visit_is_missing(table):
    d = table.assign(flag=np.where(table.y > 0.5, "Y", ""), high=(table.y > 0.5) * 1)
    same(fit(d, "flag ~ arm | x + g", event_value="Y"), fit(d, "high ~ arm | x + g"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"at": "Week 3"}, "no visit 'Week 3'.*Baseline, Week 2, Week 4, Week 10"),
        ({"at": "Week 2", "formula": "late ~ arm | x"}, "no value at Week 2"),
        ({"event": "g", "formula": "y ~ arm | x", "horizon": 1}, "takes no event"),
        ({"exposure": "g", "formula": "y ~ arm | x"}, "takes no exposure"),
        ({"visit": "late"}, "must name the planned visits"),
        ({"at": WEEKS[2:], "scale": "odds_ratio", "formula": "high ~ arm | x"}, "odds ratio"),
    ],
)
def test_what_cannot_be_done_is_refused(table, settings, message):
    d = table.assign(late=table.y.where(table.visit != "Week 2"), high=(table.y > 0) * 1)
    with pytest.raises(InputError, match=message):
        fit(d, **settings)


def test_two_rows_for_a_visit_are_shown(table):
    first = table[table.visit == "Baseline"]
    with pytest.raises(InputError, match=r"Rows 2, \d+ .*id = 1 at visit = Baseline.*differ in y"):
        fit(pd.concat([first, first[1:2].assign(y=7.0)], ignore_index=True))


def test_numbers_that_each_site_uses_again_need_the_site_as_advised(table, model):
    d = table.assign(site=table.id // 120, id=table.id % 120)
    with pytest.raises(InputError, match="give several columns as patient"):
        fit(d)
    found = fit(d, patient=["site", "id"])
    same(found, model)
    assert codes(found).keys() == codes(model).keys()


def test_a_code_for_no_value_is_noticed_at_an_earlier_visit(table, model):
    coded = (table.visit == "Week 2") & (table.id % 40 == 1)
    d = table.assign(y=table.y.mask(coded, -99))
    assert f"-99 in row {coded.argmax() + 1}" in codes(fit(d))["stray_outcome"]
    same(fit(d, missing=-99), fit(table[~coded]))
    assert "stray_outcome" not in codes(model)


def test_gaps_at_a_target_before_a_later_visit_get_a_warning(table):
    d = table[(table.visit != "Week 4") | (table.id % 5 > 0)]
    back = ((table.visit == "Week 10") & (table.id % 5 == 0)).sum()
    assert codes(fit(d, at="Week 4"))["seen_later"].data["patients"] == back
    assert "seen_later" not in codes(fit(d)) | codes(fit(table, at="Week 4"))


def test_actual_days_in_place_of_planned_visits_get_a_warning(table, model):
    days = table.visit.map(WEEKS.index) * 28 + table.id % 3 - 1
    assert codes(fit(table.assign(visit=days), at=84))["sparse_target"].data["patients"] == 240
    same(fit(table.assign(visit=(days / 28).round())), model)
    assert "sparse_target" not in codes(model)


def test_an_adam_table_works_with_the_conditions_that_the_messages_give(table, run_cait, tmp_path):
    base = table.id.map(table[table.visit == "Baseline"].set_index("id").y)
    own = pd.DataFrame({"USUBJID": "S-" + table.id.astype(str), "AVISIT": table.visit})
    own = own.assign(PARAMCD="PAIN", BASE=base, CHG=(table.y - base).where(base != table.y))
    own = own.assign(AVISITN=table.visit.map(WEEKS.index), DTYPE="", ANL01FL="Y")
    own.loc[table.visit == "Baseline", "ANL01FL"] = ""
    carried = own.groupby("USUBJID").tail(1).query("AVISITN < 3")
    carried = carried.assign(AVISIT="Week 10", AVISITN=3, DTYPE="LOCF", ANL01FL="Y")
    again = own[own.AVISITN == 1][:9].assign(CHG=5.0, ANL01FL="")
    other = own.assign(PARAMCD="SLEEP", BASE=1.0, CHG=-own.CHG)
    pd.concat([own, carried, again, other]).to_csv(tmp_path / "adqs.csv", index=False)
    people = table.drop_duplicates("id")
    adsl = people[["g", "arm"]].assign(USUBJID=own.USUBJID, ITTFL="Y")
    unseen = {"USUBJID": ["S-a", "S-b"], "g": 1, "arm": "drug", "ITTFL": ["Y", "N"]}
    pd.concat([adsl, pd.DataFrame(unseen)]).to_csv(tmp_path / "adsl.csv", index=False)

    def run(where):
        words = "--outcome CHG --treatment arm --covariates BASE,g --on USUBJID --patient USUBJID"
        words += " --visit AVISIT --max-depth 1 --json"
        files = tmp_path / "adqs.csv", "--join", tmp_path / "adsl.csv"
        return run_cait("fit", *files, *words.split(), "--at", "Week 10", "--where", where)

    advice = run("ITTFL == 'Y'").stderr.split("such as: ")[1].strip()
    assert advice == "PARAMCD == 'PAIN' and ANL01FL == 'Y'"
    advice += " and " + run(f"ITTFL == 'Y' and {advice}").stderr.split("add to where: ")[1]
    done = run(f"ITTFL == 'Y' and {advice.splitlines()[0]}")
    assert "imputed" not in done.stderr
    plain = table.assign(BASE=base, CHG=own.CHG)
    plain.loc[len(plain)] = pd.Series({"id": 999, "g": 1, "arm": "drug", "visit": "Baseline"})
    expected = fit(plain, "CHG ~ arm | BASE + g").subgroups()
    found = pd.DataFrame(json.loads(done.stdout)["subgroups"])
    assert found.n.sum() == 241
    np.testing.assert_allclose(found[["effect", "se"]], expected[["effect", "se"]], rtol=1e-6)


def test_redcap_events_are_one_visit_in_all_of_its_arms(table, model):
    ending = np.where(table.arm == "drug", "_arm_1", "_arm_2")
    d = table.assign(visit=table.visit.str.lower().str.replace(" ", "_") + ending)
    d.loc[table.visit != "Baseline", ["x", "g", "arm"]] = None
    repeats = d[table.visit == "Week 2"].assign(y=np.nan)  # a repeating instrument's rows
    same(fit(pd.concat([d, repeats], ignore_index=True), at="week_10_arm_1"), model)


def test_the_visits_reach_the_report_the_saved_model_and_a_new_trial(table, model, tmp_path):
    model.save(tmp_path / "model.json")
    saved = load(tmp_path / "model.json")
    assert saved.result_.courses == model.result_.courses
    same(pickle.loads(pickle.dumps(model)), model)
    saved.report(tmp_path / "report.html")
    page, seen = (tmp_path / "report.html").read_text(), model.result_.courses[1][0].seen[-1]
    assert "mean y at Week 10" in page and f"{seen} ({seen / 120:.0%})" in page
    assert 'id="course"' in page and "earlier visits" in page
    data = table[["x", "g"]], table.y, table.arm
    anew = model.estimate(*data, patient=table.id, visit=table.visit)
    np.testing.assert_allclose(anew.effect, model.subgroups().effect)
    with pytest.raises(InputError, match=r"fitted with visits.*patient= and visit="):
        model.estimate(*data)


def test_an_honest_fits_table_of_visits_has_all_the_patients(table, model):
    assert fit(table, honest=True).result_.courses[1][0].seen == model.result_.courses[1][0].seen


def test_the_antidepressant_trial_agrees_with_its_published_mmrm(shared):
    file, formula = shared / "trials/antidepressant_data.rda", "CHANGE ~ THERAPY | BASVAL + GENDER"
    roles = {"patient": "PATIENT", "visit": "VISIT", "at": 7, "treated": "DRUG", "max_depth": 0}
    root = cait(formula, read_table(file), **roles).overall()
    assert root.n == 172 and root.effect == pytest.approx(-2.80, abs=1.11 / 3)
