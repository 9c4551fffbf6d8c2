"""The review's rules for names: a file that names its compounds never loses the names."""

from planner.intake.cells.descriptions import describe
from planner.intake.cells.quantities import is_numeric
from planner.intake.cells.spellings import CONTENT_COLUMNS, NOTE_HEADERS, WORDS
from planner.intake.cells.text import has_word, key_of, text_of, why_bad, words_of
from planner.intake.review.state import Review, are_wells, is_harmless, is_placeholder, sample_of
from planner.intake.tables.header_names import CHOSEN
from planner.intake.tables.table import Column, mixed

_NOT_NAMES = (
    WORDS["not_a_name"] | WORDS["holder"] | WORDS["position"] | WORDS["form"] | NOTE_HEADERS
)


def find_names(review: Review) -> None:
    named = review.columns.get("Compound", [])
    if "Compound" in review.chosen:
        return
    # A leading "XYZ ID" is a better name than a "Name", which is usually the chemical one.
    only_name = {key_of(column.header) for column in named} == {"name"}
    for column in review.unread:
        leads = only_name and column.header.split() == review.table.headers[0].split()
        is_id = words_of(column.header)[-1:] == ("id",) and not has_word(
            column.header, WORDS["rack"]
        )
        if (leads or not named) and is_id and _mostly_differ(column):
            review.read(column, "Compound", CHOSEN)
            return
    if any(not all(map(is_placeholder, column.cells)) for column in named):
        return
    ranked = [(rank, column) for column in review.unread if (rank := _likelihood(column))]
    if ranked:
        review.read(max(ranked, key=lambda each: each[0])[1], "Compound", CHOSEN)


def _mostly_differ(column: Column) -> bool:
    sample = sample_of(column)
    return len(set(sample)) > len(sample) / 2


def _likelihood(column: Column) -> int:
    """How surely the column names the compounds; 0 if it does not."""
    header = column.header
    texts = [text_of(cell) for cell in sample_of(column) if not is_placeholder(cell)]
    if not texts or has_word(header, _NOT_NAMES) or (column.unit and is_numeric(texts[0])):
        return 0
    are_words = not any(is_numeric(text) or describe(text).is_plain for text in texts[:1])
    if has_word(header, WORDS["seldom_a_name"]):
        return int(has_word(header, ("name", "code")) and are_words and _mostly_differ(column))
    is_counter = texts == [str(number) for number in range(1, len(texts) + 1)]
    is_code = has_word(header, WORDS["identifier"]) and not is_counter
    is_code &= are_words or all(map(str.isdigit, texts))
    if has_word(header, WORDS["compound"]) and not is_harmless(column) and (are_words or is_code):
        return 4
    if is_code and _mostly_differ(column):
        return 3 if are_words else 2
    all_differ = len(set(texts)) == len(texts) and len(texts) > len(column.cells[:200]) / 2
    is_label = all(type(cell) is str and not is_numeric(cell) for cell in sample_of(column))
    # One cell proves nothing, unless it leads the row or is an SD record's title.
    is_telling = len(texts) > 1 or column.place.column == 1 or key_of(header) == "title"
    is_name = are_words and all_differ and is_label and is_telling and not are_wells(texts)
    return int(is_name and not is_harmless(column))


def fill_names(review: Review) -> None:
    """A tube with an amount, and no name in the best column, takes its name from the next."""
    if len(review.columns.get("Compound", [])) < 2:
        return
    best, *others = review.columns["Compound"]
    void = set(filter(is_placeholder, set(best.cells)))
    void -= {0, "0"}  # a number is a name
    if not void:
        return
    amounts = [column for name in CONTENT_COLUMNS for column in review.columns.get(name, [])]
    origin = {}
    for row in (row for row, cell in enumerate(best.cells) if cell in void):
        if any(not is_placeholder(column.cells[row]) for column in amounts):
            for other in (other for other in reversed(others) if _is_a_name(other, row)):
                origin[row] = other
    if origin:
        review.columns["Compound"][0] = mixed(best, origin)


def _is_a_name(column: Column, row: int) -> bool:
    cell = column.cells[row]
    return not (is_placeholder(cell) or why_bad(cell) or key_of(text_of(cell)) in WORDS["empty"])
