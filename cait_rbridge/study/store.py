"""A study's folder: `study.json` says what it is, and `results.jsonl` gains a line a fit."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from ..base.errors import InputError
from ..base.files import whole_file

if sys.platform != "win32":
    import fcntl

FORMAT, VERSION = "cait-study", 2  # version 1 lacks some measures, and is otherwise the same
KEY = ("setting", "n", "replicate", "method")

Row = dict[str, Any]


def cell_name(setting: str, n: int) -> str:
    """What the parameters call one setting at one size."""
    return f"setting {setting} (n {n})"


def read_parameters(folder: Path) -> dict[str, Any]:
    path = folder / "study.json"
    try:
        header = json.loads(path.read_bytes())
        name, version, parameters = header["format"], header["version"], header["parameters"]
    except OSError as error:
        raise InputError(f"{folder} holds no study: {error.strerror} ({path.name}).") from error
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged, or is not a study's.") from error
    if name != FORMAT or version not in (1, VERSION):
        raise InputError(
            f"{path} has format {name} {version}, and this is {FORMAT} {VERSION}. "
            "Upgrade cait-rbridge, or use another folder."
        )
    return dict(parameters)


def read_rows(folder: Path) -> list[Row]:
    """Every whole line. Of two for one fit, the later one holds."""
    path, rows = folder / "results.jsonl", {}
    lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
    for number, line in enumerate(lines, 1):
        try:
            row = json.loads(line)
            rows[tuple(row[name] for name in KEY)] = row
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"Line {number} of {path} is damaged. Delete it, and that fit will run again."
            ) from error
    return list(rows.values())


@contextmanager
def appending(folder: Path, parameters: dict[str, Any]) -> Iterator[Callable[[list[Row]], None]]:
    """Start or resume the study in `folder`. Yields the function that adds rows to it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / "results.jsonl").open("a+b")
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}.") from error
    with file:
        _lock(file, folder)
        file.seek(0)
        whole = file.read().rfind(b"\n") + 1
        _agree(folder, parameters, resumed=whole > 0)
        file.truncate(whole)  # a kill may have torn the last line

        def append(rows: list[Row]) -> None:
            file.write("".join(json.dumps(row) + "\n" for row in rows).encode())
            file.flush()
            os.fsync(file.fileno())

        yield append


def _lock(file: BinaryIO, folder: Path) -> None:
    if sys.platform == "win32":
        return
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError as error:
        raise InputError(f"Another study is running in {folder}. Wait for it to end.") from error
    except OSError:
        pass  # some network file systems have no locks


def _agree(folder: Path, parameters: dict[str, Any], resumed: bool) -> None:
    """Record the parameters, unless one differs from what made the folder's results."""
    parameters = json.loads(json.dumps(parameters))
    before = read_parameters(folder) if resumed else {}
    for name, value in parameters.items():
        if before.get(name, value) != value:
            raise InputError(
                f"The study in {folder} was run with {name} = {before[name]}, not {value}. "
                "Give the same to resume it, or use another folder."
            )
    header = {"format": FORMAT, "version": VERSION, "parameters": before | parameters}
    with whole_file(folder / "study.json") as draft:
        draft.write_text(json.dumps(header, indent=1) + "\n")
