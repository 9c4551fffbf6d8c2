"""A page as a tree, for the tests that need no browser."""

from html.parser import HTMLParser

VOID = {"meta", "br", "input"}
ENDED_BY = {"td": {"td", "th"}, "th": {"td", "th"}, "tr": {"td", "th", "tr"}}
INLINE = {"a", "b", "bdi", "code", "small", "span"}


class Element:
    def __init__(self, tag, attributes=()):
        self.tag, self.attributes, self.children = tag, dict(attributes), []

    def all(self, selector):
        """Matches of a selector such as "section.rack path.bar"."""
        first, _, rest = selector.partition(" ")
        tag, *classes = first.split(".")
        found = [
            element
            for element in self._descendants()
            if tag in ("", element.tag)
            and set(classes) <= set(element.attributes.get("class", "").split())
        ]
        return [inner for element in found for inner in element.all(rest)] if rest else found

    def one(self, selector):
        (found,) = self.all(selector)
        return found

    def texts(self, selector):
        return [element.text for element in self.all(selector)]

    @property
    def text(self):
        return " ".join(self._raw_text().split())

    @property
    def rows(self):
        return [
            [cell.text for cell in row.children if isinstance(cell, Element)]
            for row in self.all("tr")
        ]

    @property
    def records(self):
        headers, *rows = self.rows
        return [dict(zip(headers, row, strict=True)) for row in rows]

    @property
    def facts(self):
        return dict(zip(self.texts("dt"), self.texts("dd"), strict=True))

    @property
    def wells(self):
        """What each used well of the maps inside shows, by its name."""
        shown = {}
        for grid in self.all("table.grid"):
            (_, *columns), *rows = grid.rows
            for letter, *cells in rows:
                shown |= {
                    letter + column: cell for column, cell in zip(columns, cells, strict=True)
                }
        return {well: cell for well, cell in shown.items() if cell != "·"}

    def _raw_text(self):
        inner = "".join(c if isinstance(c, str) else c._raw_text() for c in self.children)
        return inner if self.tag in INLINE else f" {inner} "

    def _descendants(self):
        for child in self.children:
            if isinstance(child, Element):
                yield child
                yield from child._descendants()


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Element("")]

    def handle_starttag(self, tag, attrs):
        while self.open[-1].tag in ENDED_BY.get(tag, ()):
            self.open.pop()
        element = Element(tag, attrs)
        self.open[-1].children.append(element)
        if tag not in VOID:
            self.open.append(element)

    def handle_endtag(self, tag):
        while self.open.pop().tag != tag:
            pass

    def handle_data(self, data):
        self.open[-1].children.append(data)


def read(path):
    parser = _Parser()
    parser.feed(path.read_text(encoding="utf-8"))
    return parser.open[0]
