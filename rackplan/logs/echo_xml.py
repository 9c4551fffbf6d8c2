"""An Echo's XML: the print file of a transfer, a raw survey, and a survey report."""

import re
from pathlib import PurePath
from xml.parsers import expat

from rackplan.logs.echo import TOO_LOW
from rackplan.logs.record import Log, Row, Spot, barcode_in, figure_in, unreadable

ROOT = re.compile(r"\A\s*(?:<[?!][^>]*>\s*)*<(transfer|platesurvey|report)[\s>]")
_Attributes = dict[str, str]


class _Elements:
    """Each element that was opened, by its name and its parent's."""

    def __init__(self, name: str, text: str) -> None:
        self.found: dict[tuple[str, str], list[tuple[int, _Attributes]]] = {}
        self.is_whole = True
        self._name = name
        self._open: list[tuple[str, _Attributes]] = [("", {})]
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.StartDoctypeDeclHandler = self._doctype
        try:
            parser.Parse(text.lstrip(), False)
        except expat.ExpatError as cause:
            raise unreadable(name, f"Its XML is damaged: {cause}.") from None
        self.is_whole = len(self._open) == 1

    def of(self, parent: str, name: str) -> list[tuple[int, _Attributes]]:
        return self.found.get((parent, name), [])

    def _start(self, name: str, attributes: _Attributes) -> None:
        entry = self._parser.CurrentLineNumber, attributes
        self.found.setdefault((self._open[-1][0], name), []).append(entry)
        self._open.append((name, attributes))

    def _end(self, _: str) -> None:
        self._open.pop()

    def _text(self, text: str) -> None:
        """An element's text becomes an attribute of its parent."""
        if len(self._open) > 2 and text.strip():
            (_, parent), (name, _) = self._open[-2:]
            parent[name] = parent.get(name, "") + text

    def _doctype(self, _name: str, _system: object, _public: object, has_subset: object) -> None:
        if has_subset:  # where entities are defined, which can fill the memory
            raise unreadable(self._name, "It defines XML entities, which no Echo writes.")


def read_xml(name: str, text: str, root: str) -> Log:
    elements = _Elements(name, text)
    if root == "transfer":
        return _print_file(name, elements)
    if not elements.is_whole:
        raise unreadable(name, "The survey is cut short.", None, "Copy it again.")
    if root == "platesurvey":
        barcode = elements.of("", root)[0][1].get("barcode", "")
        wells = [(line, w | {"barcode": barcode}) for line, w in elements.of(root, "w")]
        keys = "barcode", "n", "vl"
    else:
        wells = elements.of("reportbody", "record")
        keys = "SrcPlateBarcode", "SrcWell", "SurveyFluidVolume"
    found = []
    for line, well in wells:
        barcode, position, volume = (well.get(key, "").strip() for key in keys)
        # A well that could not be measured is given as 0.
        if volume_ul := figure_in(volume, name, line, keys[2]):
            found.append(
                (Spot("", barcode_in(barcode) or PurePath(name).stem, position), volume_ul)
            )
    return Log(name, "Echo survey", survey=tuple(found), is_survey=True)


def _print_file(name: str, elements: _Elements) -> Log:
    """A plate's `name` is its type, so only barcodes say which plates these are."""
    barcodes = {
        plate.get("type", "").casefold(): barcode_in(plate.get("barcode", ""))
        for _, plate in elements.of("plateInfo", "plate")
    }
    rows = []
    for parent in ("printmap", "skippedwells"):
        for line, w in elements.of(parent, "w"):
            skipped = parent == "skippedwells"
            status = w.get("reason", "") or ("skipped" if skipped else "")
            asked_ul = figure_in(w.get("vt", ""), name, line, "vt") / 1000
            moved_ul = 0.0 if skipped else asked_ul
            if w.get("avt"):
                moved_ul = figure_in(w["avt"], name, line, "avt") / 1000
            left_ul = figure_in(w.get("cvl") or 0, name, line, "cvl") or None
            source = Spot("", barcodes.get("source", ""), w.get("n", ""))
            target = Spot("", barcodes.get("destination", ""), w.get("dn", ""))
            too_low = TOO_LOW in status
            rows.append(Row(line, source, target, asked_ul, moved_ul, status, too_low, left_ul))
    date = next((root.get("date", "") for _, root in elements.of("", "transfer")), "")
    return Log(
        name,
        "Echo print file",
        tuple(rows),
        run_id=date and f"Echo {date} {sorted(barcodes.items())}",
        cut_short=not elements.is_whole,
        by_plate=True,
    )
