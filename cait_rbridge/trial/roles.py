"""Pick a fit's inputs out of one table, by column name."""

from collections.abc import Sequence
from typing import Any

from ..base.errors import InputError
from ..reading.frames import as_frame, require_columns
from .inputs import Inputs


def inputs_from_table(
    table: Any,
    outcome: str,
    treatment: str,
    covariates: Sequence[str],
    *,
    exclude: Sequence[str] = (),
    predictions: Any = None,
    where: str | None = None,
    **design: Any,
) -> Inputs:
    """The inputs. A covariate named "." stands for every column that has no other role.

    `design` has event, censored, exposure, cluster and strata, as names or values. Strata may be
    several columns, and may be covariates too.
    """
    frame = as_frame(table)
    names = list(frame.columns)

    def spelt(name: str) -> str:
        """The table's own spelling, where only letter case differs."""
        same = [] if name in frame else [n for n in names if n.casefold() == name.casefold()]
        return same[0] if len(same) == 1 else name

    outcome, treatment = spelt(outcome), spelt(treatment)
    covariates, exclude = list(map(spelt, covariates)), list(map(spelt, exclude))
    roles = {"outcome": outcome, "treatment": treatment}
    by_name = predictions is not None and all(isinstance(m, str) for m in predictions)
    if by_name:
        roles |= {f"prediction {k + 1}": name for k, name in enumerate(predictions)}
    for role, given in design.items():
        wanted = [given] if isinstance(given, str) else given
        if isinstance(wanted, list | tuple) and 0 < len(wanted) < len(frame):
            wanted = [spelt(str(name)) for name in wanted]
            require_columns(wanted, names)
            design[role] = frame[wanted]
            if role != "strata":
                roles[role] = wanted[0]
    listed = [name for name in covariates if name != "."]
    require_columns([*roles.values(), *listed, *exclude], names)
    for role, name in roles.items():
        first = next(other for other in roles if roles[other] == name)
        if first != role and not role.startswith("prediction"):
            raise InputError(f"Column {name!r} cannot be both the {first} and the {role}.")
        if name in listed and name not in exclude:
            raise InputError(f"Column {name!r} cannot be both the {role} and a covariate.")
    if "." in covariates:
        listed += [name for name in names if name not in roles.values()]
    chosen = [name for name in dict.fromkeys(listed) if name not in exclude]
    return Inputs(
        frame[chosen],
        frame[outcome],
        frame[treatment],
        predictions=[frame[name] for name in predictions] if by_name else predictions,
        others=frame.drop(columns=[outcome, treatment]),
        where=where,
        **design,
    )
