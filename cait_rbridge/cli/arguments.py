"""`cait --arguments FILE`, for callers such as R that cannot put any text on a command line."""

from pathlib import Path

import click

FLAG = "--arguments"
HELP = "Read the command and its flags from FILE: UTF-8, with a NUL byte after each."


def expand(words: list[str]) -> list[str]:
    """The command line, with a leading `--arguments FILE` replaced by what the file holds."""
    if len(words) >= 2 and words[0] == FLAG:
        return _read(words[1]) + words[2:]
    if words and words[0].startswith(f"{FLAG}="):
        return _read(words[0].removeprefix(f"{FLAG}=")) + words[1:]
    return words


def _read(path: str) -> list[str]:
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise click.UsageError(f"Cannot read the arguments in {path}: {error.strerror}.") from None
    if not content.endswith(b"\0"):
        raise click.UsageError(f"Each argument in {path} must end with a NUL byte.")
    # As on a command line, a path that is not UTF-8 keeps its bytes.
    return content.decode("utf-8", "surrogateescape").split("\0")[:-1]
