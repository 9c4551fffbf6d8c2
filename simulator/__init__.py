"""Worklist bytes poured on a virtual deck, with parsers and arithmetic of its own."""

from simulator.lone import check_worklist
from simulator.replay import replay_run
from simulator.results import Fault, Findings, LabwareTotal, OrderFileError, Replay, WorklistCheck

__all__ = [
    "Fault",
    "Findings",
    "LabwareTotal",
    "OrderFileError",
    "Replay",
    "WorklistCheck",
    "check_worklist",
    "replay_run",
]
