"""R starts as its user has set it up. Each start needs a process of its own."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from cait_rbridge.bridge import doctor
from cait_rbridge.bridge.versions import WITHOUT_STARTUP_FILES, r_home

LOOK = """
import json, os, sys
from cait_rbridge.bridge import session
session.require("rpart")
from rpy2 import rinterface as ri
print(json.dumps({
    "read": list(ri.evalr('as.character(getOption("read"))')),
    "library": ri.evalr(".libPaths()")[0],
    "folder": os.getcwd(),
    "input": sys.stdin.read(),
    "variables": dict(os.environ),
}))
"""


def profile(name):
    """R code that prints in every way, and notes that it was read."""
    return f"""
        cat("Hello, from", "{name}\\n"); print(1:3); message("a message"); system("echo a child")
        options(read = c(getOption("read"), "{name}"))
    """


@pytest.fixture
def start(tmp_path):
    def start(**variables):
        kept = {name: os.environ[name] for name in os.environ.keys() - WITHOUT_STARTUP_FILES}
        done = subprocess.run(
            [sys.executable, "-c", LOOK],
            cwd=tmp_path,
            env=kept | {name: str(value) for name, value in variables.items()},
            input="for Python\n",
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout) | {"stderr": done.stderr}

    return start


def test_profiles_are_read_once_and_leave_python_as_it_was(start, tmp_path):
    (tmp_path / "site.R").write_text(profile("site"))
    (tmp_path / "library").mkdir()
    # As renv does: choose a library, report, and ask.
    (tmp_path / "activate.R").write_text(
        '.libPaths("library"); cat("- The project is out-of-sync.\\n")\n'
        'if (interactive()) invisible(readline("Restore it? "))\n'
    )
    (tmp_path / ".Rprofile").write_text(
        profile("user") + 'source("activate.R"); setwd("library")\n'
        '.First <- function() cat("Welcome\\n"); .Last <- function() cat("Goodbye\\n")\n'
    )
    found = start(R_PROFILE=tmp_path / "site.R")
    assert found["read"] == ["site", "user"]
    assert Path(found["library"]).samefile(tmp_path / "library")
    assert Path(found["folder"]).samefile(tmp_path)
    assert found["input"] == "for Python\n"
    assert found["stderr"].count("Hello, from user") == 1
    assert found["variables"]["R_PROFILE"] == str(tmp_path / "site.R")
    assert "R_PROFILE_USER" not in found["variables"]


def test_a_profile_may_be_named_by_renviron_and_may_fail(start, tmp_path):
    (tmp_path / ".Renviron").write_text("R_PROFILE_USER=mine.R\n")
    (tmp_path / "mine.R").write_text(profile("mine") + "library(absentpkg)\n")
    (tmp_path / ".RData").write_text("a damaged workspace")
    found = start()
    assert found["read"] == ["mine"]
    assert "absentpkg" in found["stderr"]


@pytest.mark.parametrize("spelling", ["{home}/", "{link}"])
def test_r_home_may_be_spelt_in_any_way(spelling, start, tmp_path):
    (tmp_path / "R").symlink_to(r_home())
    found = start(R_HOME=spelling.format(home=r_home(), link=tmp_path / "R"))
    assert found["stderr"] == ""
    assert found["variables"]["R_HOME"] == r_home()


def test_the_doctor_blames_a_profile_that_ends_r_and_not_rpy2(tmp_path, monkeypatch):
    (tmp_path / "profile.R").write_text("quit(status = 3)\n")
    monkeypatch.setenv("R_PROFILE_USER", str(tmp_path / "profile.R"))
    fault = next(finding for finding in doctor.examine() if not finding.ok)
    assert ".Rprofile" in fault.detail
    assert "exit status 3" in fault.detail


def test_an_renv_project_is_told_to_install_with_renv(tmp_path, monkeypatch):
    (tmp_path / "renv").mkdir()
    (tmp_path / "renv" / "activate.R").touch()
    monkeypatch.chdir(tmp_path)
    assert "renv::install('ranger')" in doctor.package_remedy("ranger")
