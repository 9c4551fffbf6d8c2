"""Random orders, drawn around a concentration so that a fair share of them can be filled."""

import math

from hypothesis import strategies

from tests.solver.orders import order, plate, profile, tube, wells

dice = strategies.randoms(use_true_random=True)


def between(rng, low, high):
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")


def sometimes(rng, chance, value, otherwise=None):
    return value if rng.random() < chance else otherwise


def any_case(rng, most_ul=1200):
    around, full_ul = between(rng, 0.5, 50), between(rng, most_ul / 8, most_ul)
    destinations = []
    for _ in range(rng.choice([0, 1, 1, 2, 3])):
        destinations.append(
            {
                "amount": between(rng, around, around * full_ul / 5),
                "max_ul": between(rng, 60, 900),
                "min_ul": sometimes(rng, 0.3, between(rng, 2, 15), 0),
                "final": sometimes(rng, 0.6, between(rng, around / 6, around * 1.2)),
                "init_amount": sometimes(rng, 0.2, between(rng, 1, 20 * around), 0),
                "init_ul": sometimes(rng, 0.3, between(rng, 1, 20), 0),
            }
        )
    if destinations and rng.random() < 0.35:
        rng.choice(destinations)["amount"] = None
    return {
        "source": {
            "amount": round(around * full_ul, 2),
            "volume_ul": sometimes(rng, 0.5, between(rng, full_ul / 3, full_ul), 0),
            "max_ul": between(rng, full_ul * 0.9, most_ul * 1.1),
            "dead_ul": sometimes(rng, 0.9, between(rng, 1, full_ul / 5), 0),
            "final": sometimes(rng, 0.4, between(rng, around / 2, around * 1.1)),
            "limit": sometimes(rng, 0.15, between(rng, around * 0.8, around * 3)),
        },
        "destinations": destinations,
        "pipette": {
            "min_ul": rng.choice([0.5, 1, 2, 5]),
            "max_ul": rng.choice([50, 200, 950]),
            "loss_ul": rng.choice([0, 0, 0.5, 1.5]),
            "loss_fraction": rng.choice([0, 0, 0.03]),
        },
    }


def narrow_case(rng):
    """A small solution and small wells close to its concentration, where holes decide."""
    case = any_case(rng, most_ul=70)
    source = case["source"]
    source["volume_ul"] = between(rng, 20, 60)
    source["max_ul"] = round(source["volume_ul"] + between(rng, 2, 40), 1)
    source["dead_ul"] = between(rng, 1, 10)
    present = source["amount"] / source["volume_ul"]
    source["final"] = source["final"] and between(rng, present * 0.75, present)
    for well in case["destinations"]:
        well["amount"] = well["amount"] and between(rng, present * 0.6, present * 12)
        well["final"] = well["final"] and between(rng, present * 0.6, present)
        well["init_ul"] = well["init_amount"] = well["min_ul"] = 0
    return case


def any_profile(rng):
    small_deck = {"racks": ["S1", "S2"], "plates": ["D1", "D2"], "troughs": ["T1"]}
    return rng.choice(
        [
            "dummy",
            "dummy",
            "dummy-narrow",
            profile(head={"partial_tips": True}),
            profile(channels={"loss_ul": 0.5, "loss_fraction": 0.02}, head={"loss_ul": 1}),
            profile(channels={"min_ul": 5}, head={"max_ul": 30, "step_ul": 0.1}),
            profile(deck={**small_deck, "trough_labware": "trough-50ml"}),
            "tecan-evo",
        ]
    )


def any_order(rng, profile_name=None, strategy=None):
    around, spread = between(rng, 2, 30), rng.choice([1.003, 1.2, 2, 2, 12])
    dissolved, final = rng.choice([0, 0.4, 1]), sometimes(rng, 0.25, between(rng, 1, around))
    racks = [f"R{number + 1}" for number in range(rng.choice([1, 1, 2, 4]))]
    sources = []
    for rack in racks:
        for well in rng.sample(wells(), rng.choice([1, 3, 8, 20, 96])):
            volume = between(rng, 150, 300)
            amount = round(volume * around * spread ** rng.uniform(-1, 1), 3)
            volume = sometimes(rng, dissolved, volume)
            sources.append(
                tube(well, rack, amount=amount, volume=volume, final_concentration=final)
            )
    destinations = []
    for number in range(rng.choice([0, 1, 1, 2, 3])):
        cells = {
            "amount": between(rng, around * 1.5, around * 30),
            "final_concentration": rng.choice([None, "dry", between(rng, around / 4, around)]),
        }
        kind = rng.choice(["plain", "plain", "copies", "prefilled", "quadrants", "picks"])
        if kind == "quadrants":
            destinations += [
                plate(f"Q{number}", "plate-384", source_rack=rack, well=f"Q{index + 1}", **cells)
                for index, rack in enumerate(racks)
            ]
        elif kind == "picks":
            for picked, well in zip(
                rng.sample(sources, min(5, len(sources))), wells(), strict=False
            ):
                cells["amount"] = between(rng, around * 1.5, around * 30)
                source = {"source_rack": picked["Rack"], "source_well": picked["Well"]}
                destinations.append(plate(f"Picks{number}", well=well, **source, **cells))
        else:
            cells["copies"] = rng.choice([2, 5]) if kind == "copies" else 1
            cells["initial_volume"] = between(rng, 1, 8) if kind == "prefilled" else None
            destinations.append(plate(f"{{rack}}-{number}", **cells))
    if rng.random() < 0.2:
        last = sometimes(rng, 0.3, between(rng, around / 3, around))
        destinations.append(
            plate("{rack}-rest", "plate-96-deep", amount="contents", final_concentration=last)
        )
    return order(
        sources,
        destinations,
        profile=profile_name or any_profile(rng),
        source_labware=rng.choice(["tubes-96-1400", "tubes-96-500", "plate-96-deep"]),
        strategy=strategy or rng.choice(["auto", "auto", "shared", "individual", "fixed-dilution"]),
        target=rng.choice(["auto"] * 5 + ["highest", "lowest", f"{around} mM"]),
        if_infeasible=rng.choice(["stop", "skip"]),
        unlisted_positions=rng.choice(["unknown", "empty"]),
    )
