# Written by rackplan. After any edit, check it with `rackplan simulate`.

from opentrons import protocol_api

metadata = {
    "protocolName": "batch-001",
    "description": "R1, Assay, Pick, on profile opentrons-ot2. Start with full tip racks.",
    "author": "rackplan",
}
requirements = {"robotType": "OT-2", "apiLevel": "2.22"}


def run(protocol: protocol_api.ProtocolContext):
    # The deck
    rack_1 = protocol.load_labware("nest_96_wellplate_2ml_deep", "1", label="Source1")  # R1
    plate_1 = protocol.load_labware("greiner_384_wellplate_240ul", "4", label="Dest1")  # Assay
    plate_2 = protocol.load_labware("nunc_96_wellplate_450ul", "5", label="Dest2")  # Pick
    trough_1 = protocol.load_labware("opentrons_tough_4_reservoir_72ml", "8", label="Trough1")  # DMSO
    tips_3 = protocol.load_labware("opentrons_96_tiprack_300ul", "3")
    right = protocol.load_instrument("p300_multi_gen2", "right")

    # What it holds at the start, in µL
    liquid_1 = protocol.define_liquid("CPD-1", display_color="#0072b2")
    liquid_2 = protocol.define_liquid("CPD-2", display_color="#e69f00")
    liquid_3 = protocol.define_liquid("CPD-3", display_color="#009e73")
    liquid_4 = protocol.define_liquid("DMSO", display_color="#cc79a7")
    rack_1.load_liquid(["A1"], 0, liquid_1)
    rack_1.load_liquid(["B1"], 0, liquid_2)
    rack_1.load_liquid(["H12"], 200, liquid_3)
    trough_1.load_liquid(["A1"], 6000, liquid_4)

    protocol.comment("Step 1-dilute: add solvent, with one tip at a time")

    right.configure_nozzle_layout(protocol_api.SINGLE, start="H1")
    right.pick_up_tip(tips_3)
    right.aspirate(300, trough_1["A1"])
    right.dispense(300, rack_1["A1"])
    right.drop_tip()

    right.pick_up_tip(tips_3)
    right.aspirate(270, trough_1["A1"])
    right.dispense(270, rack_1["B1"])
    right.drop_tip()

    right.pick_up_tip(tips_3)
    right.aspirate(300, trough_1["A1"])
    right.dispense(300, rack_1["H12"])
    right.drop_tip()

    right.pick_up_tip(tips_3)
    right.aspirate(270, trough_1["A1"])
    right.dispense(270, rack_1["B1"])
    right.drop_tip()

    right.pick_up_tip(tips_3)
    right.aspirate(270, trough_1["A1"])
    right.dispense(270, rack_1["B1"])
    right.drop_tip()

    right.pick_up_tip(tips_3)
    right.aspirate(270, trough_1["A1"])
    right.dispense(270, rack_1["B1"])
    right.drop_tip()

    protocol.pause("Shake R1 until dissolved. No solid may be left. Put back the same way round.")

    protocol.comment("Step 2-stamp: transfer, with all nozzles")

    right.configure_nozzle_layout(protocol_api.ALL)
    right.pick_up_tip(tips_3)
    right.aspirate(20, rack_1["A1"])
    right.dispense(20, plate_1["B2"])
    right.drop_tip()

    right.pick_up_tip(tips_3)
    right.aspirate(20, rack_1["A12"])
    right.dispense(20, plate_1["B24"])
    right.drop_tip()

    protocol.comment("Step 2-transfer: transfer, with one tip at a time")

    right.configure_nozzle_layout(protocol_api.SINGLE, start="H1")
    right.pick_up_tip(tips_3)
    right.aspirate(33.5, rack_1["B1"])  # CPD-2
    right.dispense(33.5, plate_2["C2"])
    right.drop_tip()

    protocol.comment("Step 3-topoff: top off, with one tip at a time")

    right.pick_up_tip(tips_3)
    right.aspirate(80, trough_1["A1"])
    right.dispense(80, plate_1["B2"])
    right.drop_tip()

    right.pick_up_tip(tips_3)
    right.aspirate(80, trough_1["A1"])
    right.dispense(80, plate_1["D2"])
    right.drop_tip()

    right.pick_up_tip(tips_3)
    right.aspirate(80, trough_1["A1"])
    right.dispense(80, plate_1["P24"])
    right.drop_tip()

    protocol.pause("Mix Assay.")
