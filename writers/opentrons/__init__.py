"""A whole batch as one Python protocol for an Opentrons robot.

Trips of each step ─ calls ─▶ Calls ─ protocol ─▶ templates/worklists/protocol.py.j2
"""
