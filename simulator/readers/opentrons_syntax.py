"""A protocol's source as plain values. It is never run, and all else in it is a fault."""

import ast
import io
import tokenize
import warnings
from dataclasses import dataclass, field
from typing import Any

from simulator.cycles import Context
from simulator.faults import quoted

_IMPORT = ast.dump(ast.parse("from opentrons import protocol_api").body[0])
_SIGNATURE = "protocol: protocol_api.ProtocolContext"
_ABSURD = 1e12


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Well:
    labware: str
    position: str
    from_above: bool = False


@dataclass(frozen=True)
class Statement:
    """`assigns = on.method(arguments)`. A keyword argument is a pair of its name and value."""

    line: int
    assigns: str
    on: str
    method: str
    arguments: tuple[Any, ...]


@dataclass
class Source:
    constants: dict[str, tuple[int, dict[Any, Any]]] = field(default_factory=dict)  # with its line
    statements: list[Statement] = field(default_factory=list)  # of run()


def not_written(line: int, what: str, context: Context) -> None:
    message = f"{what} is not something that rackplan writes, so what it does is not known."
    context.fault("unreadable-record", line, message)


def read_source(content: bytes, context: Context) -> Source | None:
    """None where it is not a protocol at all, which has been reported."""
    try:
        # Under another encoding, what reads here as a comment could run there as code.
        if tokenize.detect_encoding(io.BytesIO(content).readline)[0] != "utf-8":
            raise ValueError("it must be UTF-8, with no byte order mark")
        with warnings.catch_warnings(action="ignore"):
            module = ast.parse(content)
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        why = getattr(error, "msg", None) or str(error) or "it is nested too deeply"
        line = getattr(error, "lineno", None) or 1
        context.fault("unreadable-record", line, f"This cannot be read as Python: {why}.")
        return None
    source, imports, runs = Source(), False, False
    for node in module.body:
        match node:
            case ast.ImportFrom() if ast.dump(node) == _IMPORT and not runs:
                imports = True
            case ast.FunctionDef(name="run", decorator_list=[], returns=None) if (
                not runs and _has_our_signature(node)
            ):
                runs = True
                _read_body(node.body, source, context)
            case ast.Assign(targets=[ast.Name(id=name)], value=ast.Dict()) if (
                _is_constant(name) and name not in source.constants and (table := _table(node))
            ):
                source.constants[name] = node.lineno, table
            case _:
                not_written(node.lineno, "This statement", context)
    if not (imports and runs):
        lack = "does not import protocol_api" if runs else f"has no run({_SIGNATURE})"
        context.fault("unreadable-record", 1, f"The file {lack}.")
    return source if runs else None


def _has_our_signature(node: ast.FunctionDef) -> bool:
    ours = ast.parse(f"def run({_SIGNATURE}): ...").body[0]
    assert isinstance(ours, ast.FunctionDef)
    try:
        return ast.dump(node.args) == ast.dump(ours.args) and not getattr(node, "type_params", ())
    except RecursionError:
        return False


def _is_constant(name: str) -> bool:
    return name in ("metadata", "requirements") or name.startswith("DEFINITION_")


def _table(node: ast.Assign) -> dict[Any, Any]:
    try:
        return dict(ast.literal_eval(node.value))
    except (ValueError, TypeError, RecursionError):
        return {}


def _read_body(body: list[ast.stmt], source: Source, context: Context) -> None:
    last_line = 0
    for node in body:
        assigns = ""
        call = node.value if isinstance(node, ast.Expr) else None
        match node:
            case ast.Assign(targets=[ast.Name(id=name)]):
                assigns, call = name, node.value
        match call:
            case ast.Call(func=ast.Attribute(value=ast.Name(id=on), attr=method)) if (
                node.lineno > last_line
            ):
                keywords = ((keyword.arg, _value(keyword.value)) for keyword in call.keywords)
                arguments = (*map(_value, call.args), *keywords)
                source.statements.append(Statement(node.lineno, assigns, on, method, arguments))
            case _:
                not_written(node.lineno, "This statement", context)
        last_line = node.lineno


def _value(node: ast.expr) -> object:
    """Every number is a float. None stands for anything else, and fits no form."""
    match node:
        case ast.Constant(value=str(text)):
            return text
        case ast.Constant(value=int(number) | float(number)) if not isinstance(number, bool):
            return float(number) if number < _ABSURD else None
        case ast.Name(id=name):
            return Name(name)
        case ast.Attribute(value=ast.Name(id="protocol_api"), attr=name):
            return Name(f"protocol_api.{name}")
        case ast.List(elts=[ast.Constant(value=str(position))]):
            return Well("", position)
        case ast.Subscript(value=ast.Name(id=name), slice=ast.Constant(value=str(position))):
            return Well(name, position)
        case ast.Call(
            func=ast.Attribute(value=ast.Subscript() as inner, attr="top"), args=[], keywords=[]
        ) if isinstance(well := _value(inner), Well):
            return Well(well.labware, well.position, from_above=True)
    return None


def describe(statement: Statement) -> str:
    return f"This call of {quoted(f'{statement.on}.{statement.method}')}"
