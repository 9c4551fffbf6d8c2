"""Random mixes of the everyday features, each with what its wells must end with."""

from dataclasses import dataclass, field

from tests.everyday.pouring import Vessel
from tests.solver.orders import Sheets, wells


@dataclass
class Wanted:
    """None is not judged."""

    amounts: dict = field(default_factory=dict)  # by compound
    volume_ul: float | None = None
    concentrations: dict | None = None  # in the well's own volume, in place of amounts
    equal_to: str | None = None  # the plate whose backfilled wells all hold the same


class Mix:
    """All solutions are near 10 mM. `ul` scales volumes, so that an Echo gets nanolitres."""

    def __init__(self, rng, profile):
        self.rng, self.echo = rng, profile.startswith("echo")
        self.ul = 0.1 if self.echo else 1
        self.sheets, self.start, self.wanted = Sheets([], [], {"Profile": profile}), {}, {}
        self.sheets.settings["Source labware"] = "echo-384pp" if self.echo else "tubes-96-1400"
        self.sheets.settings["Tolerance"] = "5%" if self.echo else rng.choice(["1%", "2%"])
        for name, values in {
            "Dilute sources": ["yes", "if needed", "no"],
            "Solvent first": ["no", "no", "yes"],
            "Split transfers": ["no", "no", "yes"],
            "Strategy": ["auto", "auto", "auto", "individual"],
            "Unlisted positions": ["unknown", "empty"],
        }.items():
            self.sheets.settings[name] = rng.choice(values)
        features = [self.by_volume, self.hits, self.pool, self.backfill, self.into_liquid]
        features += [self.part_filled, self.several_tubes, self.combination]
        for number, feature in enumerate(rng.sample(features, rng.randint(1, 3)), start=1):
            feature(f"P{number}", f"R{number}")

    def rack(self, name, count, *, dry=False, known=True, compound=None, volume_ul=None):
        """Gives each tube's well, compound and concentration."""
        rng, tubes, alike = self.rng, [], self.rng.random() < 0.5
        for well in wells()[:count]:
            own = compound or f"{name}-{well}"
            strength = 10 if alike else round(rng.uniform(7, 14), 1)
            held_ul = volume_ul or (60 if self.echo else rng.choice([400, 700]))
            row = {"Rack": name, "Well": well, "Compound": own}
            if dry and not self.echo:
                row["Amount"], held = strength * held_ul, Vessel()
            else:
                row |= {"Volume": held_ul, "Concentration": strength if known else None}
                held = Vessel(held_ul)
            held.amounts[own] = strength * held_ul
            self.sheets.sources.append(row)
            self.start[name, well] = held
            tubes.append((well, own, strength))
        return tubes

    def row(self, plate, **cells):
        named = {key.replace("_", " ").capitalize(): value for key, value in cells.items()}
        labware = "plate-384" if self.echo else "plate-96-v"
        self.sheets.destinations.append({"Plate": plate, "Labware": labware, **named})

    def final(self, volume_ul):
        return None if self.echo or self.rng.random() < 0.3 else volume_ul

    def by_volume(self, plate, rack):
        volume_ul, final_ul = self.rng.choice([12, 35]) * self.ul, self.final(80)
        for well, compound, strength in self.rack(
            rack, self.rng.choice([3, 40]), known=self.rng.random() < 0.5
        ):
            self.wanted[plate, well] = Wanted(
                {compound: volume_ul * strength}, final_ul or volume_ul
            )
        self.row(plate, source_rack=rack, amount=f"{volume_ul:g} uL", final_volume=final_ul)

    def hits(self, plate, rack):
        size, final_ul, amount = self.rng.choice([3, 8]), self.final(60), 150 * self.ul
        tubes = self.rack(rack, self.rng.randint(2, 17), dry=self.rng.random() < 0.5)
        ((_, control, _),) = self.rack(f"C{rack}", 1)
        name = f"{plate}-{{n}}"
        self.row(
            name,
            source_rack=rack,
            well=f"A1:{wells()[size - 1]}",
            amount=amount,
            final_volume=final_ul,
        )
        self.row(
            name, compound=control, well="G12, H12", amount=amount / 1.5, final_volume=final_ul
        )
        self.row(name, compound="DMSO", well="A12:B12", final_volume=60 * self.ul)
        for index, (_, compound, _) in enumerate(tubes):
            number, position = divmod(index, size)
            here = f"{plate}-{number + 1}"
            self.wanted[here, wells()[position]] = Wanted({compound: amount}, final_ul)
            for well in ("G12", "H12"):
                self.wanted[here, well] = Wanted({control: amount / 1.5}, final_ul)
            for well in ("A12", "B12"):
                self.wanted[here, well] = Wanted({}, 60 * self.ul)

    def pool(self, plate, rack):
        tubes = self.rack(rack, self.rng.randint(2, 12), dry=self.rng.random() < 0.5)
        amount, final_ul = 100 * self.ul, self.final(self.rng.choice([9, 16, 25]) * len(tubes))
        self.row(
            plate, source_rack=rack, well="B2", amount=amount, final_volume=final_ul, pool="yes"
        )
        self.wanted[plate, "B2"] = Wanted({compound: amount for _, compound, _ in tubes}, final_ul)

    def backfill(self, plate, rack):
        stated_ul = self.rng.choice([None, 45 * self.ul])
        backfill = f"{stated_ul:g} uL" if stated_ul else "yes"
        cells = {
            "backfill": backfill,
            "assay volume": "100 uL",
            "max solvent": f"{50 * self.ul:g}%",
        }
        doses = zip(self.rack(rack, 3), (3, 1.5, 0.6), strict=True)
        for (well, compound, _), dose in doses:
            self.row(
                plate, compound=compound, well=well, final_concentration=dose * self.ul, **cells
            )
            self.wanted[plate, well] = Wanted(
                {compound: dose * self.ul * 100}, stated_ul, equal_to=plate
            )
        self.row(plate, compound="DMSO", well="H1:H3", **cells)
        self.wanted |= {(plate, f"H{n}"): Wanted({}, stated_ul, equal_to=plate) for n in (1, 2, 3)}
        if self.echo and self.rng.random() < 0.5:
            for well in ("P1", "P2", "P3", "P4"):
                self.sheets.sources.append(
                    {"Rack": rack, "Well": well, "Compound": "DMSO", "Volume": 30}
                )
                self.start[rack, well] = Vessel(30)

    def into_liquid(self, plate, rack):
        dose, initial_ul = self.rng.choice([1, 2.5]) * self.ul, 80
        for well, compound, _ in self.rack(
            rack, self.rng.choice([2, 20]), dry=self.rng.random() < 0.3
        ):
            self.start[plate, well] = Vessel(initial_ul)
            self.wanted[plate, well] = Wanted(concentrations={compound: dose})
        self.row(plate, source_rack=rack, initial_volume=initial_ul, final_concentration=dose)

    def combination(self, plate, rack):
        doses = {
            compound: dose * self.ul
            for (_, compound, _), dose in zip(self.rack(rack, 2), (1, 0.7), strict=True)
        }
        for compound, dose in doses.items():
            self.row(
                plate,
                compound=compound,
                well="C3:C4",
                initial_volume=90,
                final_concentration=dose,
                pool="a",
            )
        for well in ("C3", "C4"):
            self.start[plate, well] = Vessel(90)
            self.wanted[plate, well] = Wanted(concentrations=doses)

    def part_filled(self, plate, rack):
        final_ul = self.final(50)
        for well, compound, _ in self.rack(rack, 16, dry=self.rng.random() < 0.5):
            self.wanted[plate, well] = Wanted({compound: 200 * self.ul}, final_ul)
        self.row(plate, source_rack=rack, amount=200 * self.ul, final_volume=final_ul)
        self.row(plate, well="A5:H5", initial_volume=25)
        for well in wells()[32:40]:
            self.start[plate, well] = Vessel(25)
            self.wanted[plate, well] = Wanted({}, 25)

    def several_tubes(self, plate, rack):
        """Each tube can give about 40 µL, or 4 on an Echo."""
        volume_ul = (
            (20 if self.sheets.settings["Profile"] == "echo-525" else 15) + 4 if self.echo else 60
        )
        self.rack(rack, 4, compound=f"{rack}-stock", volume_ul=volume_ul)
        count, amount = self.rng.choice([(5, 150), (3, 280), (1, 600)])
        final_ul = self.final(120)
        area = wells()[:count]
        self.row(
            plate,
            compound=f"{rack}-stock",
            well=", ".join(area),
            amount=amount * self.ul,
            final_volume=final_ul,
        )
        for well in area:
            self.wanted[plate, well] = Wanted({f"{rack}-stock": amount * self.ul}, final_ul)


def misses(mix, held):
    """How the poured wells differ from what was ordered."""
    tolerance = float(mix.sheets.settings["Tolerance"][:-1]) / 100 + 1e-9
    found = []

    def compare(place, what, got, wanted, allowed=tolerance):
        if wanted is not None and abs(got - wanted) > wanted * allowed:
            found.append((place, what, got, wanted))

    for place, wanted in mix.wanted.items():
        well = held[place]
        for compound in {*well.amounts, *wanted.amounts, *(wanted.concentrations or ())}:
            if wanted.concentrations:
                reached = well.amounts[compound] / well.volume_ul
                compare(place, compound, reached, wanted.concentrations.get(compound, 0))
            else:
                compare(place, compound, well.amounts[compound], wanted.amounts.get(compound, 0))
        # A plain well is judged by its amount and its concentration, and its volume by both.
        compare(place, "volume", well.volume_ul, wanted.volume_ul, 2 * tolerance)
        if wanted.equal_to:
            alike = [
                held[p].volume_ul for p, w in mix.wanted.items() if w.equal_to == wanted.equal_to
            ]
            compare(place, "backfill", well.volume_ul, max(alike))
    plates = {plate for plate, _ in mix.wanted}
    stray = [
        p for p, well in held.items() if p[0] in plates and p not in mix.wanted and well.volume_ul
    ]
    return found + stray
