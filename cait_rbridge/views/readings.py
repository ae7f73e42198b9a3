"""How each covariate was taken, so that a misread one can be seen."""

from ..analysis.result import Result
from ..tree.column import Column

_MOST = 20  # covariates that a summary describes one by one


def readings(result: Result) -> list[tuple[str, str, str]]:
    """Each covariate's name, its kind, and the share that is missing ("" for none)."""
    gaps = dict(result.about.n_missing)
    return [
        (column.name, kind_of(column), _share(gaps.get(column.name, 0) / result.n))
        for column in result.tree.columns
    ]


def kind_of(column: Column) -> str:
    if column.kind == "numeric":
        return "date" if column.dates else f"number, in {column.unit}" if column.unit else "number"
    levels = f"{len(column.levels)} level{'s' * (len(column.levels) != 1)}"
    return f"{'ordered' if column.kind == 'ordered' else 'category'}, {levels}"


def _share(share: float) -> str:
    if 0.01 <= share <= 0.99:
        return f"{share:.0%}"
    return "" if not share else "under 1%" if share < 0.01 else "over 99%"


def readings_line(result: Result) -> str:
    """Of many covariates, those with the most levels or gaps, where a misreading would show."""
    rows, columns = readings(result), result.tree.columns
    shown = list(range(len(rows)))
    if len(rows) > _MOST:
        gaps = dict(result.about.n_missing)
        by_levels = sorted(shown, key=lambda j: -len(columns[j].levels))[: _MOST // 4]
        by_gaps = sorted(shown, key=lambda j: -gaps.get(columns[j].name, 0))[: _MOST // 4]
        shown = sorted({*by_levels, *by_gaps})
    parts = [
        f"{name} ({kind}{f', {share} missing' if share else ''})"
        for name, kind, share in map(rows.__getitem__, shown)
    ]
    if rest := [column for j, column in enumerate(columns) if j not in shown]:
        numbers = sum(column.kind == "numeric" for column in rest)
        parts.append(
            f"and {len(rest)} with no more levels or gaps ({numbers} as numbers), "
            "which the report lists"
        )
    return f"Covariates: {', '.join(parts)}."
