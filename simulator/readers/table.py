"""CSV worklists, pick lists and stamp tables, in the columns that the profile describes."""

import csv
from dataclasses import replace
from itertools import compress, repeat

import msgspec
import numpy as np

from device_profiles.schema import Column, FileLayout, Worklist
from simulator.arrays import Bools, Floats, Ints
from simulator.cycles import Context, Cycles, Records
from simulator.faults import quoted
from simulator.readers.text import plain_lines, read_volumes, split_lines, whole_number

REQUIRED_FIELDS = frozenset({"source_well", "destination_well", "volume"})
_DELIMITERS = (",", "\t", ";", "|")

Fields = dict[str, list[str]]


def read_table(content: bytes, context: Context, by_head: bool) -> list[Cycles]:
    layout: FileLayout = context.instrument.stamps if by_head else context.instrument.worklist
    lines = split_lines(plain_lines(content, context))
    above = len(layout.lines_above) + layout.header
    if context.lone and layout.header and len(lines) >= above:
        layout = _as_written(layout, lines[above - 1], context, above)
    if len(lines) < above:
        context.fault("cut-short", max(len(lines), 1), "The file ends before its rows begin.")
        return []
    columns = (
        _columns(lines[above - 1], above, layout, context) if layout.header else layout.columns
    )
    if columns is None:
        return []
    numbers, cells = _rows(lines[above:], above + 1, len(columns), layout, context)
    if not len(numbers):
        return []
    fields = _fields(cells, numbers, columns, context)
    cycles = _cycles(fields, numbers, layout, context, by_head)
    found = [_by_channel(cycles, fields, context) if "channel" in fields else cycles]
    if "diluent_volume" in fields:
        found.append(_diluent_cycles(fields, cycles, layout, context))
    return found


def headers_in_common(content: bytes, layout: FileLayout) -> int:
    """How well a file's header fits a layout."""
    lines = content.splitlines()[len(layout.lines_above) :][:1]
    header = b"".join(lines).decode("latin-1")
    return max(_known_headers(header, delimiter, layout) for delimiter in _DELIMITERS)


def _known_headers(header: str, delimiter: str, layout: FileLayout) -> int:
    found = set(map(_plain, _split_quoted(header, delimiter)))
    return len(found & {_plain(column.header) for column in layout.columns})


def _as_written(layout: FileLayout, header: str, context: Context, line: int) -> FileLayout:
    """Another tool may part its columns with another character."""
    choices = (layout.delimiter, *_DELIMITERS)
    delimiter = max(choices, key=lambda choice: _known_headers(header, choice, layout))
    if delimiter != layout.delimiter:
        message = f"Columns are parted by {delimiter!r}; the profile has {layout.delimiter!r}."
        context.warn("wrong-format", line, message)
    return msgspec.structs.replace(layout, delimiter=delimiter)


def _plain(header: str) -> str:
    return header.strip().casefold()


def _split_quoted(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter))
    except csv.Error:
        return [line]


def _columns(
    header: str, line: int, layout: FileLayout, context: Context
) -> tuple[Column, ...] | None:
    """A run's file has the profile's header exactly; a lone one is matched by name."""
    expected = layout.delimiter.join(column.header for column in layout.columns)
    if header == expected:
        return layout.columns
    if not context.lone:
        context.fault("wrong-header", line, f"The header is not the profile's: {expected}")
        return None
    optional = layout.kept_tip_columns if isinstance(layout, Worklist) else ()
    known = {_plain(column.header): column for column in layout.columns + optional}
    names = _split_quoted(header, layout.delimiter)
    columns = tuple(known.get(_plain(name), Column(header=name)) for name in names)
    absent = REQUIRED_FIELDS - {column.field for column in columns}
    if absent:
        missing = ", ".join(column.header for column in layout.columns if column.field in absent)
        context.fault("wrong-header", line, f"It lacks {missing}. The profile has: {expected}")
        return None
    for name in names:
        if _plain(name) not in known:
            context.warn(
                "unknown-column", line, f"The profile has no column {quoted(name)}; it is not read."
            )
    return columns


def _rows(
    rows: list[str], first_line: int, width: int, layout: FileLayout, context: Context
) -> tuple[Ints, list[str]]:
    """The line numbers of the rows that have the right width, and all their cells in one list."""
    delimiter: str = layout.delimiter
    if context.lone and any('"' in row for row in rows):
        rows = ["\0".join(_split_quoted(row, delimiter)) for row in rows]
        delimiter = "\0"
    numbers = np.arange(first_line, first_line + len(rows))
    widths = np.fromiter(map(str.count, rows, repeat(delimiter)), np.int64, len(rows)) + 1
    whole: Bools = widths == width
    if not whole.all():
        blank = np.array([not row.strip() for row in rows])
        context.warn_each(
            "blank-line",
            blank,
            numbers,
            lambda _: "The line is blank, which not every method takes.",
        )
        context.fault_each(
            "unreadable-record",
            ~whole & ~blank,
            numbers,
            lambda i: f"The row has {widths[i]} of the table's {width} columns.",
        )
    kept = delimiter.join(compress(rows, whole.tolist()))
    return numbers[whole], kept.split(delimiter)


def _fields(cells: list[str], lines: Ints, columns: tuple[Column, ...], context: Context) -> Fields:
    fields: Fields = {}
    for index, column in enumerate(columns):
        texts = cells[index :: len(columns)]
        if column.field:
            _check_same(texts, fields.setdefault(column.field, texts), column, lines, context)
        elif column.text is not None and not context.lone:
            _check_same(texts, [column.text] * len(texts), column, lines, context)
    return fields


def _check_same(
    texts: list[str], expected: list[str], column: Column, lines: Ints, context: Context
) -> None:
    if texts is expected or texts == expected:
        return
    source = f"the other {column.field} column" if column.field else "the profile"
    context.fault_each(
        "unreadable-record",
        np.array(texts, dtype=object) != np.array(expected, dtype=object),
        lines,
        lambda i: f"{column.header} is {quoted(texts[i])}, but {source} has {quoted(expected[i])}.",
    )


def _volumes_ul(texts: list[str], lines: Ints, layout: FileLayout, context: Context) -> Floats:
    volumes = read_volumes(texts, lines, context, layout.decimal_mark)
    return volumes / 1000 if layout.volume_unit == "nL" else volumes


def _cycles(
    fields: Fields, lines: Ints, layout: FileLayout, context: Context, by_head: bool
) -> Cycles:
    volume_ul = _volumes_ul(fields["volume"], lines, layout, context)
    aspirates, dispenses = (
        Records(
            line=lines,
            volume_ul=volume_ul,
            label=fields.get(f"{side}_label"),
            position=fields[f"{side}_well"],
            barcode=fields.get(f"{side}_barcode"),
            labware_type=fields.get(f"{side}_type"),
            tube_barcode=fields.get("tube_barcode"),
            liquid_class=fields.get("liquid_class"),
        )
        for side in ("source", "destination")
    )
    rows = np.arange(len(lines))
    return Cycles(
        aspirates,
        dispenses,
        cycle=rows,
        tip=_tips(fields["new_tip"], lines, context) if "new_tip" in fields else rows,
        queue=_groups(fields["group"], lines, context) if "group" in fields else rows,
        queue_is_forced="group" in fields or by_head,  # there is only one head
        by_head=by_head,
        channels_in_turn=1 if by_head else len(context.instrument.channels.in_use),
        names_tips=by_head,
        tip_name=fields.get("tip"),
        loaded_tips=fields.get("tips"),
    )


def _by_channel(cycles: Cycles, fields: Fields, context: Context) -> Cycles:
    """Each channel has a history of its own, so the rows are taken one channel after another."""
    texts, lines = fields["channel"], cycles.aspirates.line
    in_use = {str(channel): channel for channel in context.instrument.channels.in_use}
    channel = np.fromiter(map(in_use.get, texts, repeat(0)), np.int64, len(texts))
    context.fault_each(
        "wrong-channel",
        channel == 0,
        lines,
        lambda i: f"{quoted(texts[i])} is not a channel that works.",
    )
    kept = np.diff(cycles.tip, prepend=-1) == 0
    if not kept.any():
        return cycles
    rows = np.argsort(channel, kind="stable")
    first = np.diff(channel[rows], prepend=-1) != 0
    context.fault_each(
        "no-tip", first & kept[rows], lines[rows], lambda _: "Its channel has no tip to keep yet."
    )
    return replace(
        cycles,
        aspirates=cycles.aspirates.take(rows),
        dispenses=cycles.dispenses.take(rows),
        tip=np.cumsum(first | ~kept[rows], dtype=np.int64),
        queue=cycles.queue[rows],
        tip_name=cycles.tip_name and [cycles.tip_name[row] for row in rows],
        names_tips=True,
        channels_in_turn=1,
    )


def _tips(new_tip: list[str], lines: Ints, context: Context) -> Ints:
    flags = np.array(new_tip, dtype=object)
    kept: Bools = flags == "0"
    context.fault_each(
        "unreadable-record",
        ~kept & (flags != "1"),
        lines,
        lambda i: f"A tip change is 1 or 0, not {quoted(new_tip[i])}.",
    )
    if kept[0]:
        context.fault("no-tip", int(lines[0]), "The first row keeps a tip, but none is on yet.")
    return np.cumsum(~kept, dtype=np.int64)


def _groups(texts: list[str], lines: Ints, context: Context) -> Ints:
    by_text = {text: whole_number(text) or 0 for text in set(texts)}
    groups = np.fromiter(map(by_text.__getitem__, texts), np.int64, len(texts))
    context.fault_each(
        "unreadable-record", groups == 0, lines, lambda i: f"{quoted(texts[i])} is not a group."
    )
    context.fault_each(
        "wrong-order",
        (groups[1:] < groups[:-1]) & (groups[1:] > 0),
        lines[1:],
        lambda i: f"Group {groups[i + 1]} comes after group {groups[i]}.",
    )
    return groups


def _diluent_cycles(
    fields: Fields, samples: Cycles, layout: FileLayout, context: Context
) -> Cycles:
    """The solvent that a row adds to its destination, as a cycle with a tip of its own."""
    wells = samples.dispenses
    volume_ul = _volumes_ul(fields["diluent_volume"], wells.line, layout, context)
    adds = volume_ul > 0
    flags = adds.tolist()

    def chosen(texts: list[str] | None) -> list[str] | None:
        return None if texts is None else list(compress(texts, flags))

    first_trough = [*context.instrument.deck.troughs, "diluent"][0]
    aspirates = Records(
        line=wells.line[adds],
        volume_ul=volume_ul[adds],
        label=chosen(fields.get("diluent_label", [first_trough] * len(flags))),
        position=None,
        liquid_class=chosen(fields.get("diluent_class")),
    )
    dispenses = replace(
        aspirates,
        label=chosen(wells.label),
        position=chosen(wells.position),
        barcode=chosen(wells.barcode) if wells.label is None else None,
    )
    rows = np.arange(len(aspirates))
    return Cycles(
        aspirates,
        dispenses,
        rows,
        rows,
        samples.queue[adds],
        samples.queue_is_forced,
        only_solvent=True,
    )
