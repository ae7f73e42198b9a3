"""Arithmetic and comparisons on columns, written by the user and never run as code."""

import ast
import operator
import re
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from ..base.errors import InputError

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "I": lambda value: value,
    "abs": np.abs,
    "exp": np.exp,
    "expit": lambda value: 0.5 + 0.5 * np.tanh(value / 2),
    "log": np.log,
    "log10": np.log10,
    "log1p": np.log1p,
    "log2": np.log2,
    "sqrt": np.sqrt,
}
COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.float_power,
    ast.USub: np.negative,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.BitAnd: np.logical_and,
    ast.BitOr: np.logical_or,
    **COMPARISONS,
}


def hide_backticks(text: str) -> tuple[str, dict[str, str]]:
    """Swap each `quoted name` for a plain one. Two backticks inside stand for one."""
    names: dict[str, str] = {}

    def swap(match: re.Match[str]) -> str:
        key = f"_quoted_{len(names)}_"
        names[key] = match[1].replace("``", "`")
        return key

    return re.sub("`((?:[^`]|``)+)`", swap, text), names


class Expression:
    """A parsed expression. `quoted` maps the stand-ins from `hide_backticks` to column names."""

    def __init__(self, text: str, quoted: dict[str, str]) -> None:
        self.text = re.sub(r"_quoted_\d+_", lambda match: quoted.get(match[0], match[0]), text)
        self.names: list[str] = []
        self._quoted = quoted
        try:
            self._run = self._compile(ast.parse(text.replace("^", "**"), mode="eval").body)
        except (SyntaxError, RecursionError, KeyError, OverflowError) as error:
            raise InputError(
                f"Cannot read {self.text!r}. Use columns (in backticks if their names are odd), "
                f"numbers, arithmetic, comparisons and {', '.join(_FUNCTIONS)}."
            ) from error

    def __call__(self, lookup: Callable[[str], Any]) -> Any:
        """The value, given a function from a column's name to its values."""
        try:
            with np.errstate(all="ignore"):
                return self._run(lookup)
        except TypeError as error:
            raise InputError(f"{self.text!r} does arithmetic on text.") from error

    def _compile(self, node: ast.expr) -> Callable[[Callable[[str], Any]], Any]:
        match node:
            case ast.Constant(value=str() | int() | float() as value):
                constant = value if isinstance(value, str) else float(value)
                return lambda lookup: constant
            case ast.Name() | ast.Attribute() if re.fullmatch(r"[\w.]+", ast.unparse(node)):
                name = self._quoted.get(ast.unparse(node), ast.unparse(node))
                self.names.append(name)
                return lambda lookup: lookup(name)
            case ast.Call(func=callee, args=[argument], keywords=[]):
                function = _FUNCTIONS[re.sub(r"^(np|numpy)\.", "", ast.unparse(callee))]
                operands = [argument]
            case ast.UnaryOp(op=op, operand=operand):
                function, operands = _OPERATORS[type(op)], [operand]
            case (
                ast.BinOp(left=left, op=op, right=right)
                | ast.Compare(left=left, ops=[op], comparators=[right])
            ):
                function, operands = _OPERATORS[type(op)], [left, right]
            case ast.BoolOp(op=op, values=operands):
                function = _OPERATORS[type(op)]
            case _:
                raise SyntaxError(ast.unparse(node))
        parts = [self._compile(operand) for operand in operands]
        if len(parts) == 1:
            return lambda lookup: function(parts[0](lookup))
        return lambda lookup: reduce(function, (part(lookup) for part in parts))
