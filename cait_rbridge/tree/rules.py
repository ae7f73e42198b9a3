"""Each node's rule in the user's names, with one condition a covariate."""

from dataclasses import replace

from .column import Column
from .model import Split, Tree


def _conditions(tree: Tree, number: int) -> dict[int, list[tuple[Split, bool]]]:
    """By column, the splits above a node, root first, and whether the way down went left."""
    found: dict[int, list[tuple[Split, bool]]] = {}
    for shift in range(number.bit_length() - 1, 0, -1):
        split = tree[number >> shift].split
        assert split is not None
        found.setdefault(split.column, []).append((split, not number >> (shift - 1) & 1))
    return found


def _levels(column: Column, steps: list[tuple[Split, bool]]) -> list[str]:
    def goes_left(split: Split, code: int) -> bool:
        if split.cut is None:
            return code in (split.levels or ())
        return (code < split.cut) == split.below_left

    return [
        label
        for code, label in enumerate(column.levels)
        if all(goes_left(split, code) == left for split, left in steps)
    ]


def left_levels(tree: Tree, number: int) -> tuple[str, ...] | None:
    """The labels that reach a node and that its split sends left. None for numbers and leaves."""
    split = tree[number].split
    if split is None or tree.columns[split.column].kind == "numeric":
        return None
    steps = _conditions(tree, 2 * number)[split.column]
    return tuple(_levels(tree.columns[split.column], steps))


def join_levels(levels: list[str]) -> str:
    """A list in which a level's own comma cannot pass for the end of one."""
    return ("; " if any("," in level for level in levels) else ", ").join(levels)


def _describe(column: Column, steps: list[tuple[Split, bool]]) -> str:
    if column.pair:
        split, left = steps[-1]
        return f"{column.name} = {column.pair[split.below_left != left]}"
    if column.kind == "numeric":
        # A later cut is always the tighter one.
        bound = {s.below_left == left: column.date_at(s.cut) or s.cut_text for s, left in steps}
        if len(bound) == 2:
            return f"{bound[False]} <= {column.name} < {bound[True]}"
        return (
            f"{column.name} < {bound[True]}"
            if True in bound
            else f"{column.name} >= {bound[False]}"
        )
    levels = _levels(column, steps)
    if column.shown:
        levels.sort(key=column.shown.index)
    if len(levels) == 1:
        return f"{column.name} = {levels[0]}"
    return f"{column.name} in {{{join_levels(levels)}}}"


def rule(tree: Tree, number: int) -> str:
    """Who is in a node. Where a covariate had gaps, the side that takes them says "or missing"."""
    parts = []
    for j, steps in _conditions(tree, number).items():
        column = tree.columns[j]
        takes_gaps = column.has_missing and all(s.missing_left == left for s, left in steps)
        on_values = [step for step in steps if not step[0].asks_if_missing(column)]
        if any(split.asks_if_missing(column) and not left for split, left in steps):
            parts.append(f"{column.name} is missing")
        elif on_values or len(column.levels) == 1:
            text = _describe(column, on_values)
            parts.append(f"({text} or missing)" if takes_gaps else text)
        else:
            parts.append(f"{column.name} is present")
    return " and ".join(parts) or "all patients"


def labelled_rule(tree: Tree, number: int) -> str:
    """`rule` for a picture or a report: with the columns' labels, where they have any."""
    columns = tuple(replace(column, name=column.label or column.name) for column in tree.columns)
    words = rule(replace(tree, columns=columns), number)
    return words.replace(" >= ", " ≥ ").replace(" <= ", " ≤ ")
