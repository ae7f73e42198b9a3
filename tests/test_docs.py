"""The manual: its examples run, its links lead somewhere, and its reference is complete.

A page's `python` and `r` blocks run in order in an empty folder, and its `text` blocks must be
among what the Python ones print. A block marked `py` is a sketch. `sh` blocks run on the pages
that make their own data; on the others only their flags are checked.
"""

import inspect
import os
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pyreadstat
import pytest
from sklearn.base import BaseEstimator

import cait_rbridge
from cait_rbridge import CAIT
from cait_rbridge.analysis.settings import Settings
from cait_rbridge.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted((ROOT / "docs").glob("*.md"))
SHELL_RUNS = {"walkthrough.md"}


def read(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    return re.findall(r"(?ms)^```(\w*)\n(.*?)^```", read(page))


def runnable(page):
    kinds = {"python", "r", "text"} | ({"sh"} if page.name in SHELL_RUNS else set())
    return [(kind, code) for kind, code in blocks(page) if kind in kinds]


@pytest.fixture
def readers_own(simulate, tmp_path, monkeypatch):
    """What examples leave to the reader: a trial in variables and in a file. Studies are short."""
    X, y, treatment = simulate(0)
    grade = np.clip(y + 2, 0, 4).round()
    trial = X[["age", "score"]].assign(grade=grade, arm=treatment, visit=1)
    trial.loc[0, "score"] = -99
    pyreadstat.write_sav(trial, str(tmp_path / "trial.sav"))
    run = cait_rbridge.study.run_study
    monkeypatch.setattr(
        cait_rbridge.study, "run_study", lambda *a, **given: run(*a, **given | {"replicates": 2})
    )
    return {"X": X, "y": y, "treatment": treatment}


@pytest.mark.parametrize("page", list(filter(runnable, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, readers_own, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("R_LIBS", str(tmp_path), prepend=os.pathsep)  # for install.packages()
    names, printed = {"__name__": "example", **readers_own}, ""
    for kind, code in runnable(page):
        if kind == "python":
            exec(compile(code, page.name, "exec"), names)
            printed += capsys.readouterr().out
        elif kind == "text":
            assert set(code.splitlines()) <= set(printed.splitlines()), printed
        else:
            Path("example").write_text(code, encoding="utf-8")
            program = ["sh", "-e"] if kind == "sh" else ["Rscript", "--vanilla"]
            done = subprocess.run([*program, "example"], capture_output=True, text=True)
            assert done.returncode == 0, done.stderr


def flags_of(command):
    own = {flag for parameter in command.params for flag in parameter.opts}
    return own.union(*map(flags_of, getattr(command, "commands", {}).values()))


def test_every_command_shown_has_the_flags_shown():
    code = "".join(code for page in [*PAGES, ROOT / "README.md"] for _, code in blocks(page))
    commands = re.findall(r"(?m)^cait ([a-z-]+)(.*)", code.replace("\\\n", " "))
    assert commands
    for name, rest in commands:
        assert set(re.findall(r" (--[a-z-]+)", rest)) <= flags_of(main.commands[name]) | {"--help"}


def test_the_readme_shows_the_demos_plan_and_it_fits_the_trial(from_r, tmp_path):
    (plan,) = (code for kind, code in blocks(ROOT / "README.md") if kind == "toml")
    assert plan == read(ROOT / "examples" / "colon.toml")
    from_r("colon").to_csv(tmp_path / "colon.csv", index=False)
    (tmp_path / "colon.toml").write_text(plan, encoding="utf-8")
    assert cait_rbridge.run_plan(tmp_path / "colon.toml", check=True).failures == {}


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", re.sub(r"(?ms)^```.*?^```", "", read(page)))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_its_heading():
    for page in [*PAGES, ROOT / "README.md"]:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", read(page)):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name} links to {file}"
            assert not anchor or anchor in anchors(target), f"{page.name}: {file}#{anchor}"


def test_every_table_has_one_header_and_rows_of_its_width():
    for page in [*PAGES, ROOT / "README.md"]:
        for table in re.findall(r"(?m)(?:^\|.*\n)+", re.sub(r"(?ms)^```.*?^```", "", read(page))):
            lines = table.splitlines()
            assert re.fullmatch(r"[-|: ]+", lines[1]), f"{page.name}: {lines[0]}"
            widths = {len(re.findall(r"(?<!\\)\|", line)) for line in lines}
            assert len(widths) == 1, f"{page.name}: {lines[0]}"


def test_the_summary_of_the_results_agrees_with_their_tables(tmp_path):
    page, copy = read(ROOT / "docs" / "results.md"), tmp_path / "results.md"
    blank = re.sub(r"(?s)(?<=<!-- table summary -->).*?(?=<!-- end -->)", "", page)
    assert blank != page
    copy.write_text(blank, encoding="utf-8")
    subprocess.run([sys.executable, ROOT / "scripts" / "summary_table.py", copy], check=True)
    assert read(copy) == page, "run: python scripts/summary_table.py docs/results.md"


def test_the_reference_has_every_public_name():
    reference = read(ROOT / "docs" / "reference.md")
    modules = (cait_rbridge, cait_rbridge.baselines, cait_rbridge.plugin, cait_rbridge.study)
    names = {name for module in modules for name in module.__all__}
    names |= {name for name in set(dir(CAIT)) - set(dir(BaseEstimator)) if name[0] != "_"}
    names |= set(inspect.signature(CAIT.fit).parameters) - {"self", "X", "y", "treatment"}
    names |= {f"cait {name}" for name in main.commands}
    inherited = re.compile(r"set_\w+_request")
    missing = [n for n in names if not inherited.match(n) and not re.search(rf"`{n}\b", reference)]
    assert missing == []


def test_the_reference_has_every_setting_with_its_default_and_choices():
    section = read(ROOT / "docs" / "reference.md").split("## Settings")[1].split("\n## ")[0]
    rows = dict(re.findall(r"(?m)^\| `(\w+)` \| (.*)", section))
    assert rows.keys() == CAIT().get_params().keys()
    for setting in fields(Settings):
        row, kind = rows[setting.name].replace('"', "'"), setting.metadata["kind"]
        assert row.startswith(f"`{setting.default!r}`")
        assert all(repr(choice) in row for choice in (kind if isinstance(kind, tuple) else ()))
