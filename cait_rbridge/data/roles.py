"""Pick a fit's inputs out of one table, by column name."""

from collections.abc import Sequence
from typing import Any

from ..errors import InputError
from .build import Inputs
from .frames import as_frame, require_columns


def inputs_from_table(
    table: Any,
    outcome: str,
    treatment: str,
    covariates: Sequence[str],
    *,
    exclude: Sequence[str] = (),
    predictions: Any = None,
    where: str | None = None,
) -> Inputs:
    """The inputs. A covariate named "." stands for every column that has no other role."""
    frame = as_frame(table)
    names = list(frame.columns)
    roles = {"outcome": outcome, "treatment": treatment}
    by_name = predictions is not None and all(isinstance(m, str) for m in predictions)
    if by_name:
        roles |= {f"prediction {k + 1}": name for k, name in enumerate(predictions)}
    listed = [name for name in covariates if name != "."]
    require_columns([*roles.values(), *listed, *exclude], names)
    if outcome == treatment:
        raise InputError(f"Column {outcome!r} cannot be both the outcome and the treatment.")
    for role, name in roles.items():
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
    )
