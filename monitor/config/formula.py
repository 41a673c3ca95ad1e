"""Formulas, parsed against a whitelist into a tree of our own. Nothing here runs the user's text."""

import ast
import math
import warnings
from dataclasses import dataclass

from monitor.config.tables import suggest

MAX_LENGTH = 1000
MAX_DEPTH = 40

_OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "**",
}
_ONE_ARGUMENT = ("abs", "sqrt", "rate")
_SEVERAL_ARGUMENTS = ("min", "max", "hypot")
_ALLOWED = "use numbers, signal names, + - * / ** and abs, min, max, sqrt, hypot, rate"


@dataclass(frozen=True)
class Call:
    """An operator or function with its arguments."""

    name: str
    arguments: tuple["Term", ...]


Term = float | str | Call


@dataclass(frozen=True)
class Formula:
    text: str
    term: Term
    signals: tuple[str, ...]


def parse_formula(text: object) -> Formula:
    """Raises ValueError for anything but arithmetic over names."""
    if not isinstance(text, str):
        raise ValueError('must be text in quotes, like "payload * 9.81"')
    if len(text) > MAX_LENGTH:
        raise ValueError(f"is longer than {MAX_LENGTH} characters; split it over several signals")
    if "#" in text:
        raise ValueError(f"'#' is not allowed; {_ALLOWED}")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(" ".join(text.split()), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(f"{text!r} is not a formula; check its brackets, and {_ALLOWED}") from None
    term = _convert(tree.body, 1)
    return Formula(text, term, tuple(dict.fromkeys(_names(term))))


def _convert(node: ast.expr, depth: int) -> Term:
    if depth > MAX_DEPTH:
        raise ValueError(f"is nested more than {MAX_DEPTH} deep; split it over several signals")

    def call(name: str, *arguments: ast.expr) -> Call:
        return Call(name, tuple(_convert(argument, depth + 1) for argument in arguments))

    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            number = float(str(value))
            if not math.isfinite(number):
                raise ValueError("holds a number that is too large")
            return number
        case ast.Name(id=name):
            return name
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return call("negative", operand)
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _convert(operand, depth + 1)
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            return call(_OPERATORS[type(operator)], left, right)
        case ast.BinOp(op=ast.BitXor()):
            raise ValueError("'^' is not allowed; write a power as **")
        case ast.Tuple():
            raise ValueError("has a stray comma; write decimals with a point, like 9.81")
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            _check_call(name, len(arguments))
            return call(name, *arguments)
    raise ValueError(f"{ast.unparse(node)[:60]!r} is not allowed; {_ALLOWED}")


def _check_call(name: str, count: int) -> None:
    functions = _ONE_ARGUMENT + _SEVERAL_ARGUMENTS
    if name not in functions:
        raise ValueError(f"unknown function {name!r}; {suggest(name, functions)}")
    if name in _ONE_ARGUMENT and count != 1:
        raise ValueError(f"{name}() takes one argument")
    if name in _SEVERAL_ARGUMENTS and count < 2:
        raise ValueError(f"{name}() takes two arguments or more")


def _names(term: Term) -> list[str]:
    if isinstance(term, Call):
        return [name for argument in term.arguments for name in _names(argument)]
    return [term] if isinstance(term, str) else []
