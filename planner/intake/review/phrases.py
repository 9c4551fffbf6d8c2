"""Holds words such as "Powder", "Water" or "in 2mM DMSO" against what each tube holds."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from planner.arrays import Bools
from planner.intake.cells.descriptions import Description, clauses_of, describe, solvents_in
from planner.intake.cells.quantities import is_numeric
from planner.intake.cells.spellings import CONTENT_COLUMNS, NOTE_HEADERS, SOLVENT_OF, WORDS
from planner.intake.cells.text import has_word, key_of, mentions, text_of
from planner.intake.cells.units import MASS_CONCENTRATION, MOLARITY, VOLUME
from planner.intake.review.column_check import GIVE_VOLUME, NAME_OF, ColumnCheck
from planner.intake.review.state import is_placeholder
from planner.intake.tables.table import Column

_CLUES = (*WORDS["solution"], *(word for word in SOLVENT_OF if len(word) > 2))
_STRENGTH = re.compile(r"[mµμun](?<=[\d ].)(?:m\b|mx|g/)")
_PERCENTAGE = re.compile(r"(?<![\d.,])\d\d?(?<!9[5-9])(?:[.,]\d+)? ?%")  # under 95%
_DONE = WORDS["sent"] | WORDS["done"] | WORDS["dissolved"]
_STATED = _DONE | WORDS["stated"]
_REMARKS = NOTE_HEADERS | {"info"}
_SENT = re.compile("|".join(sorted(WORDS["sent"])), re.IGNORECASE)
_LIQUID = ("liquid", "liq", "l")
_UNIT_ENDS = ("M", "L", "l", "DMSO")


def check_phrases(check: ColumnCheck, *, only_how_sent: bool = False) -> None:
    """A column of words, such as "Powder" or "in 2mM DMSO"."""
    column, held = check.column, check.held
    is_form, is_solvent = check.says("form"), check.says("solvent_header")
    is_flag = check.says("solution") or check.says("dry")
    if only_how_sent:  # among notes on solubility: "provided at 2 mM"
        is_form = is_solvent = is_flag = False
    if not (is_form or is_solvent or is_flag or _has_clue(column)):
        return
    cells, of_row = column.distinct
    texts = ["" if is_placeholder(cell) else text_of(cell) for cell in cells]
    if only_how_sent:
        texts = [text if _SENT.search(text) else "" for text in texts]
    said = [_meant(check, text, is_form or is_solvent) for text in texts]

    def where(test: Callable[[Description], object]) -> Bools:
        return np.array([bool(test(each)) for each in said])[of_row]

    # Under "Solvent", a bare "DMSO" may be what a dry tube is to be dissolved in.
    was_dissolved = is_form or check.says("solution")
    is_solution = where(
        lambda d: (
            d.says_solution
            or d.strength
            or (d.solvents and (d.volume or was_dissolved or not is_solvent))
        )
    )
    is_sure = where(lambda d: d.is_plain or is_form or is_solvent)
    no_volume = "but the tube has no Volume and would be dissolved as if it were dry"
    check.refuse(is_solution & ~check.is_wet & is_sure, no_volume, GIVE_VOLUME)
    tells_state = is_form or has_word(column.header, ("liquid",))
    is_liquid = np.array([tells_state and key_of(text) in _LIQUID for text in texts])[of_row]
    check.assume(
        (is_solution | is_liquid) & ~check.is_wet,
        "but the tube is taken to be dry",
        GIVE_VOLUME,
    )

    is_dry, own_volume = (
        where(lambda d: d.says_dry) & check.is_wet,
        check.reader.has_own("Volume"),
    )
    if is_form or is_flag or is_solvent:
        # If all came as powder, a Volume may well tell that they were dissolved since.
        is_contrary = ~own_volume & (~held.is_own | is_solution.any())
        remedy = "If it is dry, give it a Volume of 0 and its Amount or Mass."
        check.refuse(is_dry & is_contrary, check.read_as(VOLUME), remedy)
        check.assume(is_dry & (not check.says("of_the_substance")), check.read_as(VOLUME), remedy)

    for dimension in (MOLARITY, MASS_CONCENTRATION, VOLUME):
        figures = [d.volume if dimension == VOLUME else d.strength for d in said]
        sizes = {text: check.size(text, dimension) for text in set(figures)}
        stated = np.array([sizes[text] for text in figures])[of_row]
        differs = check.differs(stated, dimension, held.is_own) & check.is_wet
        if dimension == VOLUME:  # a tube may have been drawn from since it was described
            differs &= is_solution & ~own_volume & ("Volume" in check.reader.defaults)
        remedy = f"Give each tube its own {NAME_OF.get(dimension, 'Concentration')}, in a column."
        check.refuse(differs & is_sure, check.read_as(dimension), remedy)
        check.assume(differs, check.read_as(dimension), remedy)
        if dimension != VOLUME:  # with no MW, mg/mL cannot be held against a default in mM
            is_beyond = (stated > 0) & np.isnan(held.of(dimension)) & check.is_wet & ~held.is_own
            check.assume(is_beyond, "but the setting Source concentration is used", remedy)

    _compare_solvents(check, [each.solvents for each in said], is_sure)
    if key_of(column.header) in WORDS["solvent_header"]:
        solvent, ours = key_of(check.values.solvent), solvents_in(check.values.solvent)
        is_unknown = [
            bool(text)
            and not (d.solvents or d.is_plain or d.says_dry or is_numeric(text))
            and (solvent not in key_of(text) or bool(solvents_in(text) - ours))
            and key_of(text) not in WORDS["yes"] | WORDS["no"]
            for text, d in zip(texts, said, strict=True)
        ]
        check.assume(np.array(is_unknown)[of_row], check.gets_solvent)
        is_mixed = [
            bool(d.solvents - ours or (d.solvents and _PERCENTAGE.search(text)))
            and key_of(text) != solvent
            and "<" not in text  # a trace: "<0.1% water"
            for text, d in zip(texts, said, strict=True)
        ]
        check.assume(np.array(is_mixed)[of_row] & check.is_wet, check.gets_solvent)


def check_solvent_of_figures(check: ColumnCheck) -> None:
    """A column that is read may name a solvent too: "2 mM in water"."""
    in_header = solvents_in(check.column.header)
    cells, _ = check.column.distinct
    wordy = {
        cell for cell in cells if (type(cell) is str and cell[-1:] > "9") or str(cell)[:1] > "9"
    }
    if in_header or wordy:
        named = [
            describe(text_of(c)).solvents or in_header if c in wordy else in_header for c in cells
        ]
        _compare_solvents(check, named, check.is_wet)


def _meant(check: ColumnCheck, text: str, is_about_contents: bool) -> Description:
    """What a cell says. Under a header such as Notes, "5 µM" or "Water" could be anything."""
    key = key_of(text)
    if key in WORDS["yes"]:
        says_dry = check.says("dry")
        return Description(says_solution=check.says("solution"), says_dry=says_dry, is_plain=True)
    if key in WORDS["no"]:
        is_wet = key_of(check.column.header).rstrip("?") in ("dry", "isdry")
        return Description(says_solution=is_wet, is_plain=True)
    said = describe(text)
    if said == Description():
        text, said = _beside_advice(text, is_about_contents)
    if is_about_contents:
        return said
    is_stated = said.strength and (
        has_word(text.replace("!", " "), _STATED) or key.startswith("conc")
    )
    is_remark = key_of(check.column.header) in NOTE_HEADERS
    is_phrase = said.solvents and (said.strength or said.volume or has_word(text, ("in",)))
    is_phrase = is_phrase or (said.strength and (said.volume or is_remark or is_stated))
    if said.is_plain and (said.says_solution or is_phrase):
        return said
    if said.is_plain and said.solvents and has_word(text, ("stock",)):
        return replace(said, is_plain=False)  # it may be the stock that is to be made
    dissolved = WORDS["dissolved"]
    if mentions(text, dissolved) and has_word(text, dissolved):  # the first is much the quicker
        return replace(said, volume="")
    if is_remark and said.solvents and has_word(text, ("added", "assolvent")):
        return Description(strength=said.strength, solvents=said.solvents)
    # In free text, a concentration counts only where nothing but a default gives one.
    is_bare = said.strength and said.is_plain and has_word(check.column.header, _REMARKS)
    counts = (said.solvents or is_stated or is_bare) and not check.reader.table.has(
        *CONTENT_COLUMNS
    )
    return Description(strength=said.strength if counts else "")


def _beside_advice(text: str, is_about_contents: bool) -> tuple[str, Description]:
    """The clause that tells of the tube, in "not soluble at 10 mM, made up at 2 mM"."""
    clauses = clauses_of(text)
    for index, clause in enumerate(clauses if len(clauses) > 1 else ()):
        said = describe(clause)
        # In "soluble in DMSO (50 mM)", the second clause only goes on with the first.
        leads = index == 0 and is_about_contents and said.is_plain
        if (said.strength or said.solvents) and (leads or has_word(clause, _DONE | {"only"})):
            return clause, replace(said, is_plain=False)
    return text, Description()


def _compare_solvents(check: ColumnCheck, named: list[frozenset[str]], is_sure: Bools) -> None:
    solvent, of_row = check.values.solvent, check.column.distinct[1]
    ours = solvents_in(solvent)
    differs = np.array([bool(own) and own.isdisjoint(ours) for own in named])[of_row]
    if not (differs & check.is_open).any():
        return
    kinds = {named[index] for index in np.unique(of_row[check.held.is_tube]).tolist()} - {
        frozenset()
    }
    remedy = "An order has one solvent. Put the tubes of each solvent in an order of their own."
    if len(kinds) == 1:
        remedy = f'To use their solvent, add the setting "Solvent" = {min(min(kinds))}.'
    # Stocks in one solvent may be diluted in another on purpose, if the order names it.
    is_meant = check.values.solvent_is_set and len(kinds) == 1
    check.refuse(
        differs & is_sure & ~(check.is_wet & is_meant) & bool(ours), check.gets_solvent, remedy
    )
    check.assume(differs, check.gets_solvent, remedy)


def _has_clue(column: Column) -> bool:
    """A quick look, so that a long column of codes is not read phrase by phrase."""
    texts = (cell for cell in set(column.cells) if type(cell) is str)
    phrases = (text for text in texts if " " in text or text.isalpha() or text.endswith(_UNIT_ENDS))
    everything = "\n".join(phrases).lower()
    return any(clue in everything for clue in _CLUES) or bool(_STRENGTH.search(everything))
