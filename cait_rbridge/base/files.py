"""Write a file whole or not at all."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError

PathLike = str | os.PathLike[str]


def protect_inputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike]) -> None:
    """Refuse, before any work, to write over an input, by whatever path or link it is named."""
    sources = [Path(path).expanduser() for path in inputs]
    for output in filter(None, outputs):
        for source in sources:
            with suppress(OSError):
                if Path(output).expanduser().resolve().samefile(source):
                    raise InputError(f"Writing {output} would replace an input. Choose another.")


@contextmanager
def whole_file(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path with the same ending, and move it to `path` if all goes well."""
    target = Path(path).expanduser()
    draft = target.parent / f".{uuid.uuid4().hex}{target.suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
        try:
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}.") from error


def format_of(path: PathLike) -> str:
    """A picture's format, by the ending of its path."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in ("png", "pdf", "svg"):
        raise InputError(f"Cannot draw to {os.fspath(path)!r}. End it in .png, .pdf or .svg.")
    return kind
