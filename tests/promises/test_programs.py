"""A program written against a release keeps working: nothing in `released.txt` may go.

Run this file to add today's public names to that record. It never takes one away.
"""

import inspect
import json
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
from click.testing import CliRunner

from cait_rbridge import CAIT, baselines
from cait_rbridge.cli import main
from cait_rbridge.study import run_study

RECORD = Path(__file__).with_name("released.txt")
MODULES = ["cait_rbridge", *(f"cait_rbridge.{name}" for name in ("baselines", "plugin", "study"))]
# Named by the docs or by a public signature.
PATHS = [
    "cait_rbridge.settings.Settings",
    "cait_rbridge.data.build.Inputs",
    "cait_rbridge.result.Result",
    "cait_rbridge.output.figure.Chart",
    "cait_rbridge.output.picture.Picture",
    "cait_rbridge.errors.InputError",
    "cait_rbridge.model.CAIT",
    "cait_rbridge.formula.cait",
]


def public_objects():
    paths = [f"{module}.{name}" for module in MODULES for name in import_module(module).__all__]
    for path in paths + PATHS:
        module, _, name = path.rpartition(".")
        found = getattr(import_module(module), name)
        yield path.removeprefix("cait_rbridge."), found
        if inspect.isclass(found) and (path in paths or found is not CAIT):
            ours = [k for k in found.__mro__ if k.__module__.startswith("cait_rbridge")]
            for member in {m for k in ours for m in vars(k) if not m.startswith(("_", "set_"))}:
                yield f"{path.removeprefix('cait_rbridge.')}.{member}", getattr(found, member)


def parameters_of(found):
    if not callable(found) or (inspect.isclass(found) and issubclass(found, BaseException)):
        return []
    return list(inspect.signature(found).parameters.values())


def is_required(parameter):
    variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    return parameter.default is parameter.empty and not variadic


def name_fact(path):
    owner, _, name = path.rpartition(".")
    return f"name {owner or 'cait_rbridge'} {name}"


def names():
    for path, found in public_objects():
        yield name_fact(path)
        if isinstance(found, dict):
            yield from (f"entry {path} {key}" for key in found)
        for place, parameter in enumerate(parameters_of(found)):
            yield f"parameter {path} {parameter.name}"
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                yield f"position {path} {place} {parameter.name}"
            if not is_required(parameter):
                yield f"optional {path} {parameter.name}"
    for kind in (CAIT, baselines.MOB, baselines.CTree, baselines.VirtualTwins):
        yield from (f"default {kind.__name__} {k}={v!r}" for k, v in kind().get_params().items())


def flags(command=main, path="cait"):
    yield f"command {path}"
    for parameter in command.params:
        for flag in parameter.opts:
            yield f"flag {path} {flag}"
            yield from (f"choice {path} {flag} {c}" for c in getattr(parameter.type, "choices", ()))
    for name, inner in getattr(command, "commands", {}).items():
        if not inner.hidden:  # the R package's private way in
            yield from flags(inner, f"{path} {name}")


def trial():
    rng, ward = np.random.default_rng(0), np.arange(400) // 5
    data = pd.DataFrame({"age": rng.normal(50, 10, 400), "arm": ward % 2, "ward": ward})
    data["y"] = 3 * data.arm * (data.age < 50) + rng.normal(size=400)
    data.loc[0, "y"] = np.nan
    return data


def columns():
    data = trial()
    X, y, a = data[["age"]], data.y, data.arm
    model = CAIT(resamples=20).fit(X, y, a)
    study = run_study(
        "weak", replicates=1, intervals=True, options={"resamples": 0}, progress=False
    )
    tables = {
        "subgroups": model.subgroups(),
        "clustered subgroups": CAIT(resamples=0).fit(X, y, a, cluster=data.ward).subgroups(),
        "overall": model.overall().to_frame().T,
        "nodes": model.nodes(),
        "covariate_tests": model.covariate_tests(),
        "stability": model.stability(),
        "split stability": model.stability("split"),
        "scan": model.scan(),
        "pruning_path": model.pruning_path(),
        "twins nodes": baselines.VirtualTwins().fit(X, y, a).nodes(),
        "study table": study.table(),
        "study results": study.results,
    }
    for name, table in tables.items():
        yield from (f"index {name} {label}" for label in table.index.names if label)
        yield from (f"column {name} {label}" for label in table.columns)


def keys(value, path):
    if isinstance(value, list):
        for item in value:
            yield from keys(item, path)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"key {path} {key}"
            yield from keys(item, f"{path}.{key}")


def outputs(folder):
    def run(*words):
        return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False).stdout

    file = folder / "trial.csv"
    trial().to_csv(file, index=False)
    roles = ["--outcome=y", "--treatment=arm", "--covariates=age", "--resamples=20", "--json"]
    for command, more in (("fit", []), ("compare", ["--methods=ctree"])):
        yield from keys(
            json.loads(run(command, file, *roles, *more, "--out", folder / command)), command
        )
        for path in (folder / command).iterdir():
            yield f"file {command} {path.name}"
            if path.suffix == ".csv":
                yield from (f"column {command} {path.name} {c}" for c in pd.read_csv(path))
    header = run("predict", folder / "fit" / "model.json", file).splitlines()[0]
    yield f"header predict {header}"


def surface(folder):
    return {*names(), *flags(), *columns(), *outputs(folder)}


def released():
    lines = (line.split(": ") for line in RECORD.read_text(encoding="utf-8").splitlines())
    return {f"{topic} {word}" for topic, words in lines for word in words.split()}


def record(facts):
    """One line for all the facts that differ only in their last word."""
    topics = {}
    for fact in sorted(facts):
        topic, _, word = fact.rpartition(" ")
        topics.setdefault(topic, []).append(word)
    lines = [f"{topic}: {' '.join(words)}\n" for topic, words in topics.items()]
    RECORD.write_text("".join(lines), encoding="utf-8")


def test_no_released_name_parameter_flag_column_or_key_has_gone(tmp_path):
    assert sorted(released() - surface(tmp_path)) == []


def test_no_released_function_needs_a_new_argument():
    known = released()
    needed = {
        f"parameter {path} {parameter.name}"
        for path, found in public_objects()
        for parameter in parameters_of(found)
        if name_fact(path) in known and is_required(parameter)
    }
    assert sorted(needed - known) == []


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record(released() | surface(Path(scratch)))
