"""Saved models: versioned JSON, read as data only."""

import json
import math
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.result import Result
from ..base.errors import InputError
from ..base.files import PathLike, whole_file

FORMAT, VERSION = "cait-rbridge model", 2


def plain(value: Any) -> Any:
    """A value in JSON's types. What JSON has no number for becomes "nan", "inf" or "-inf"."""
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def write_result(result: Result, path: PathLike) -> None:
    document = {"format": FORMAT, "version": VERSION, **plain(result)}
    with whole_file(path) as draft:
        draft.write_text(json.dumps(document, indent=1, allow_nan=False), encoding="utf-8")


def read_result(path: PathLike) -> Result:
    from pydantic import TypeAdapter, ValidationError

    try:
        document = json.loads(Path(path).expanduser().read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a saved model, or is damaged: it is not JSON.") from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not a saved model.")
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{path} has format version {version}, newer than this package reads ({VERSION}). "
            "Upgrade cait-rbridge."
        )
    try:
        result = TypeAdapter(Result).validate_python(document)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise InputError(f"{path} is damaged: {where}: {first['msg']}.") from error
    if fault := ("its version is unknown" if version not in (1, VERSION) else _fault(result)):
        raise InputError(f"{path} is damaged: {fault}.")
    return result


def _fault(result: Result) -> str | None:
    """What, if anything, makes a well-typed result impossible."""
    columns = range(len(result.tree.columns))
    if any(test.column not in columns for tests in result.tests.values() for test in tests):
        return "a test names an unknown column"
    if result.intervals == "search" and result.calibration is None:
        return "its intervals are missing"
    if result.intervals == "shrunk" and set(result.shifts or ()) != set(result.estimates) - {1}:
        return "its intervals are missing"
    for named in result.named:
        sizes = {len(named.estimates), len(named.shifts), *map(len, named.correlations)}
        if sizes != {len(named.rules)} or len(named.correlations) not in (0, *sizes):
            return f"its subgroups of {named.covariate} are incomplete"
    if (found := result.calibration) is not None and (
        len(found.covariates) != len(columns) or found.returns.keys() != result.tree.splits.keys()
    ):
        return "its stability does not fit its tree"
    expected = [1]
    for node in result.tree.nodes:
        if not expected or node.number != expected.pop() or node.number not in result.estimates:
            return f"node {node.number} is out of place or has no estimate"
        if node.split is not None:
            expected += [2 * node.number + 1, 2 * node.number]
    for number, split in (*result.tree.splits.items(), *result.tree.competitors):
        if not 0 <= split.column < len(result.tree.columns):
            return f"node {number} splits on an unknown column"
        nominal = result.tree.columns[split.column].kind == "nominal"
        has_cut = split.cut is not None and split.cut > -math.inf and split.gap >= 0
        if has_cut == nominal or (split.levels is not None) != nominal:
            return f"node {number} has a split that does not fit its column"
    return f"node {expected[-1]} is missing" if expected else None
