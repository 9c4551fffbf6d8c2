"""Markdown tables whose keys, types, defaults and options come from the code."""

import json
from collections import defaultdict

import click
import msgspec
import numpy as np
from msgspec import inspect

from rackplan.cli import COMMANDS, cli
from simulator.order import file as order_file

TYPE_WORDS = {
    inspect.BoolType: "true or false",
    inspect.IntType: "whole number",
    inspect.FloatType: "number",
    inspect.StrType: "text",
    **dict.fromkeys((inspect.ListType, inspect.TupleType, inspect.VarTupleType), "list"),
    **dict.fromkeys((inspect.DictType, inspect.StructType), "table"),
}
COLUMN_WORDS = {
    "indices": "whole number",
    "numbers": "number",
    "optional_numbers": "number or null",
    "flags": "true or false",
    "texts": "text",
}


def table(headers, rows):
    lines = [headers, ["---"] * len(headers), *rows]
    cells = [[cell.replace("|", r"\|") for cell in line] for line in lines]
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def literal(value):
    text = json.dumps(value)
    if isinstance(value, str):
        text = text[1:-1]
    return "" if text in ("", "[]", "{}", "null") else f"`{text}`"


def type_words(kind):
    if isinstance(kind, inspect.LiteralType):
        return ", ".join(map(literal, kind.values))
    if isinstance(kind, inspect.UnionType):
        return " or ".join(type_words(t) for t in kind.types if not isinstance(t, inspect.NoneType))
    return TYPE_WORDS[type(kind)]


def default_words(field):
    if field.required:
        return "required"
    if field.default is msgspec.NODEFAULT:
        return ""
    return literal(msgspec.to_builtins(field.default))


def facts_of(source):
    """The type and the default of each key of a struct or dataclass. Plain keys have neither."""
    if isinstance(source, type):
        fields = inspect.type_info(source).fields
        return {f.name: {"Type": type_words(f.type), "Default": default_words(f)} for f in fields}
    return source if isinstance(source, dict) else {key: {} for key in source}


def keys(source, show=("Type",), omit=(), add=(), defaults=None, *, caller):
    """The block has a line `key, key: meaning` for every key of `source`, and for no other.

    `omit` and `add` (key to type) are for the keys in which the file differs from the struct, and
    `defaults` for those that a loader fills in. A text there stands as it is.
    """
    facts = {key: fact for key, fact in facts_of(source).items() if key not in omit}
    facts |= {key: {"Type": words} for key, words in dict(add).items()}
    for key, value in (defaults or {}).items():
        facts[key]["Default"] = value if isinstance(value, str) else literal(value)
    lines = [line.split(": ", 1) for line in caller().strip().splitlines()]
    described = [key for names, _ in lines for key in names.split(", ")]
    if sorted(described) != sorted(facts):
        odd = sorted(set(described) ^ set(facts))
        raise ValueError(f"The code and tests/manual/pages/ differ in the keys {odd}.")
    rows = []
    for names, meaning in lines:
        group = names.split(", ")
        cells = [[facts[key].get(header, "") for key in group] for header in show]
        joined = ["; ".join(c) if len(set(c)) > 1 else c[0] for c in cells]
        rows.append([", ".join(f"`{key}`" for key in group), *joined, meaning])
    return table(["Key", *show, "Meaning"], rows)


class ColumnRecorder:
    """Stands in for a table of order.json, and notes what the simulator's reader asks of it."""

    key = np.zeros(1, dtype=int)

    def __init__(self):
        self.asked = defaultdict(dict)

    def choices(self, column, *allowed):
        self.asked[column]["Type"] = ", ".join(map(literal, allowed))
        return [self.key] * len(allowed)

    def __getattr__(self, method):
        def read(column):
            self.asked[column]["Type"] = COLUMN_WORDS[method]
            return self.key

        return read


def order_columns(name):
    recorder = ColumnRecorder()
    getattr(order_file, f"_{name}")(recorder, True)
    for column, fact in recorder.asked.items():
        default = order_file._DEFAULTS.get(column)
        fact["Default"] = f"`{default.decode()}`" if default else ""
    return dict(recorder.asked)


def commands():
    return table(["Command", "What it does"], [[f"[`{n}`](#{n})", t] for n, t in COMMANDS.items()])


def options(*words):
    """The usage line, the help and the options of one command, as --help gives them."""
    context = click.Context(cli, info_name="rackplan")
    for word in words:
        context = click.Context(context.command.get_command(context, word), context, word)
    command = context.command
    records = [p.get_help_record(context) for p in command.params if isinstance(p, click.Option)]
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    parts = [f"    {usage}\n", " ".join(command.help.split()) + "\n"]
    if records:
        rows = [[f"`{flag}`", " ".join(text.split())] for flag, text in records]
        parts.append(table(["Option", "Meaning"], rows))
    return "\n".join(parts).rstrip("\n")
