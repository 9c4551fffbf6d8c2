"""XML as a stream of events, in bounded memory. Names come without their namespace prefix."""

import re
from collections.abc import Callable, Iterable, Iterator
from xml.parsers import expat

from planner.intake import size_limits
from planner.intake.files import errors

Attributes = dict[str, str]

MAX_DEPTH = 200
MAX_TAG_BYTES = 8_000_000
MAX_RUN_BYTES = 2_000_000
ENTITY = re.compile(r"&(#x[0-9a-fA-F]{1,5}|#[0-9]{1,6}|lt|gt|amp|quot|apos);")
NAMED_ENTITIES = {"lt": "<", "gt": ">", "amp": "&", "quot": '"', "apos": "'"}


class XmlReader:
    """Subclasses take events in `start` and `end`, and collect text between the two."""

    def __init__(self) -> None:
        self.path: list[str] = []  # the elements around the current one
        self._text: list[str] | None = None
        self._text_length = 0
        self._fed_bytes = 0
        self._last_end = ("", -1)  # the last end tag's full name, and where it began
        self._is_utf8 = True

    def start(self, name: str, attributes: Attributes) -> None:
        pass

    def end(self, name: str) -> None:
        pass

    def begin_text(self) -> None:
        self._text, self._text_length = [], 0

    def add_text(self, text: str) -> None:
        if self._text is not None:
            self._text.append(text)
            self._text_length += len(text)
            if self._text_length > size_limits.MAX_CELL_CHARACTERS:
                raise self.text_too_long()

    def take_text(self) -> str:
        text, self._text = "".join(self._text or ()), None
        return text

    def text_too_long(self) -> Exception:
        return errors.cell_too_long()

    def read(self, blocks: Iterable[bytes], encoding: str | None = None) -> None:
        self._begin(encoding)
        for block in blocks:
            self._feed(block)
        self._feed(b"", final=True)

    def read_runs(self, blocks: Iterable[bytes], item: str, take: Callable[[str], bool]) -> None:
        """As `read`, but `take` is first offered the text of each run of whole `item` elements.

        A run that it declines is parsed as usual. It is offered only what follows an end tag that
        the parser itself has just seen, so it is never inside a comment or another encoding.
        """
        self._begin(None)
        boundary = re.compile(rb"</(\w{1,20}:|)%s>" % item.encode())
        end_tag = prefix = pending = b""
        for block in blocks:
            pending += block
            if not end_tag and (first := boundary.search(pending)):
                end_tag, prefix = first[0], first[1]
                self._feed(pending[: first.end()])
                pending = pending[first.end() :]
            if end_tag and (last := pending.rfind(end_tag)) >= 0:
                run, pending = pending[: last + len(end_tag)], pending[last + len(end_tag) :]
                if not (self._is_just_after(end_tag) and _offer(run, prefix, take)):
                    self._feed(run)
            elif len(pending) > MAX_RUN_BYTES:
                self._feed(pending)
                pending = b""
        self._feed(pending, final=True)

    def _is_just_after(self, end_tag: bytes) -> bool:
        expected = (end_tag[2:-1].decode(), self._fed_bytes - len(end_tag))
        return self._is_utf8 and self._last_end == expected

    def _begin(self, encoding: str | None) -> None:
        self._fed_bytes = 0
        self._parser = parser = expat.ParserCreate(encoding)
        parser.buffer_text = True
        parser.StartElementHandler = self._on_start
        parser.EndElementHandler = self._on_end
        parser.CharacterDataHandler = self.add_text
        parser.XmlDeclHandler = self._on_declaration
        parser.StartDoctypeDeclHandler = _refuse_doctype

    def _feed(self, block: bytes, *, final: bool = False) -> None:
        self._fed_bytes += len(block)
        try:
            self._parser.Parse(block, final)
        except expat.ExpatError as fault:
            raise errors.damaged(f"its XML breaks off ({expat.ErrorString(fault.code)})") from fault
        except (ValueError, LookupError) as fault:
            raise errors.damaged("its XML holds a value that makes no sense") from fault
        if not final and self._fed_bytes - self._parser.CurrentByteIndex > MAX_TAG_BYTES:
            raise errors.damaged("a tag in its XML never ends")

    def _on_declaration(self, _version: str, encoding: str | None, _standalone: int) -> None:
        self._is_utf8 = (encoding or "utf-8").lower() == "utf-8"

    def _on_start(self, name: str, attributes: Attributes) -> None:
        local = name.rpartition(":")[2]
        self.start(local, attributes)
        self.path.append(local)
        if len(self.path) > MAX_DEPTH:
            raise errors.damaged("its XML is nested too deeply")

    def _on_end(self, name: str) -> None:
        self._last_end = (name, self._parser.CurrentByteIndex)
        self.end(self.path.pop())


def find_elements(blocks: Iterable[bytes], *paths: str) -> dict[str, list[Attributes]]:
    """The attributes of the elements at each "parent/name"."""
    found: dict[str, list[Attributes]] = {path: [] for path in paths}

    class Finder(XmlReader):
        def start(self, name: str, attributes: Attributes) -> None:
            if self.path and (elements := found.get(f"{self.path[-1]}/{name}")) is not None:
                elements.append(without_prefixes(attributes))
                if len(elements) > size_limits.MAX_ROWS:
                    raise errors.damaged(f"it lists a {name} over a million times")

    Finder().read(blocks)
    return found


def without_prefixes(attributes: Attributes) -> Attributes:
    return {name.rpartition(":")[2]: value for name, value in attributes.items()}


def blocks_of(content: bytes, size: int = 1 << 18) -> Iterator[bytes]:
    return (content[start : start + size] for start in range(0, len(content), size))


def unescape(text: str) -> str:
    return ENTITY.sub(_character, text)


def _character(entity: re.Match[str]) -> str:
    name = entity[1]
    if not name.startswith("#"):
        return NAMED_ENTITIES[name]
    code = int(name[2:], 16) if name[1] == "x" else int(name[1:])
    return "\ufffd" if 0xD800 <= code <= 0xDFFF else chr(code)


def _offer(run: bytes, prefix: bytes, take: Callable[[str], bool]) -> bool:
    if prefix:
        run = run.replace(b"<" + prefix, b"<").replace(b"</" + prefix, b"</")
    if b"\r" in run:  # as an XML parser does
        run = run.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    try:
        return take(run.decode())
    except (ValueError, LookupError) as fault:
        raise errors.damaged("its XML holds a value that makes no sense") from fault


def _refuse_doctype(*_declaration: object) -> None:
    raise errors.damaged("its XML has a document type, which no spreadsheet program writes")
