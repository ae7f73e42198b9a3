"""What one cell means: a label, a number however it is spelt, a date, or nothing."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..base.errors import InputError

# Folded spellings. The second set can be true levels, so they are missing only among numbers.
MISSING = frozenset(
    {"", ".", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "na_na", "nan", "-nan", "nat", "null"}
    | {"\\n", "missing", "#null!", "#div/0!", "#value!", "#num!", "._"}
    | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"}
)
MISSING_NUMBER = frozenset(
    {"none", "-", "--", "–", "—", "?", "..", "unknown", "unk", "nk", "nd", "n/d", "not done"}
    | {"not available", "not applicable", "not recorded"}
)
DATE = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(\d\d){1,2}|\d\d?[- ]?[a-z]{3,9}[- ]?(\d\d){1,2}"
    r"|[a-z]{3,9}\.? \d\d?, \d{4}|\d{4}年\d\d?月\d\d?日)([ t:]\d\d?:\d\d.*)?",
    re.IGNORECASE,
)
LEADING_ZERO = re.compile(r"0[0-9]+")
NUMBER_LIKE = re.compile(r"[<>≤≥=~$€£( ]*[-+−]?[0-9][0-9.,' ]*\D{0,8}")
_PLAIN = str.maketrans("−０１２３４５６７８９．－", "-0123456789.-")
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?((([0-9]+|[1-9][0-9]{{0,2}}([{group} '’][0-9]{{3}})+)([{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(e[-+]?[0-9]+)?|inf|infinity)",
        re.IGNORECASE,
    )
    for mark, group in (".,", ",.")
}


def tidy(text: str) -> str:
    """Text without padding, with single plain spaces and composed accents."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", text))
    return " ".join(text.replace("\0", " ").split())


def label_of(value: Any) -> str:
    """A value as a label. 1, 1.0, "1.0" and " 1" are the same level."""
    if (
        isinstance(value, float | np.floating)
        and float(value).is_integer()
        and abs(float(value)) < 1e16
    ):
        return str(int(value))
    if isinstance(value, bytes):
        try:
            value = value.decode()
        except UnicodeDecodeError:
            value = value.decode("cp1252", "replace")
    text = tidy(str(value))
    return text[:-2] if text.endswith(".0") and text[:-2].lstrip("-").isdecimal() else text


def labels_of(setting: Any, name: str) -> tuple[str, ...]:
    """A setting that is nothing, one value or several, as labels."""
    if isinstance(setting, Mapping):
        raise InputError(f"{name} must be a value or a list of values, not a mapping.")
    if setting is None:
        return ()
    several = isinstance(setting, Iterable) and not isinstance(setting, str | bytes)
    return tuple(map(label_of, setting if several else [setting]))


def number_of(text: str, decimal: str = ".") -> float | None:
    """The number that tidy text spells with this decimal mark, if any."""
    text = text if text.isascii() else text.translate(_PLAIN)
    if not _SPELLINGS[decimal].fullmatch(text):
        return None
    for group in " '’" + ("," if decimal == "." else "."):
        text = text.replace(group, "")
    return float(text.replace(",", "."))


def decimal_marks(texts: Iterable[str]) -> tuple[set[str], str | None]:
    """The decimal marks that these cells prove, and a cell that reads two ways, like 1,234."""
    proven, doubtful = set(), None
    for text in texts:
        if "," in text or "." in text:
            fits = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]
            if len(fits) == 1:
                proven.add(fits[0])
            elif fits:
                doubtful = text
    return proven, doubtful


def find_level(
    label: str, levels: Sequence[str], codes: Iterable[tuple[str, str]] = ()
) -> int | None:
    """The one level that a label means: itself, in any case, as a number, or as a value's code."""
    if label in levels:
        return levels.index(label)

    def meaning(text: str) -> float | str:
        number = number_of(text)
        return {"true": 1.0, "false": 0.0}.get(text, text) if number is None else number

    wanted = meaning(label.casefold())
    found = [k for k, level in enumerate(levels) if meaning(level.casefold()) == wanted]
    if not found:
        named = {text.casefold() for code, text in codes if meaning(code.casefold()) == wanted}
        found = [k for k, level in enumerate(levels) if level.casefold() in named]
    if not found:  # 5 for "5_improved"
        numbered = [re.match(r"([0-9]+)[_:)] ?[^\W\d]", level) for level in levels]
        found = [k for k, match in enumerate(numbered) if match and float(match[1]) == wanted]
    return found[0] if len(found) == 1 else None


def lookalikes(labels: Iterable[str]) -> tuple[str, str] | None:
    """Two labels that differ only in a closing mark or in the width of their letters."""
    seen: dict[str, str] = {}
    for text in labels:
        key = unicodedata.normalize("NFKC", text).rstrip(".,;。")
        if (other := seen.setdefault(key, text)) != text:
            return other, text
    return None


def listing(labels: Sequence[str], most: int = 10) -> str:
    return ", ".join(labels[:most]) + (", ..." if len(labels) > most else "")
