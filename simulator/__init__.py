"""Worklist bytes poured on a virtual deck, with parsers and arithmetic of its own."""

from simulator.replay import replay_run
from simulator.results import Fault, Findings, LabwareTotal, OrderFileError, Replay, WorklistCheck
from simulator.standalone import check_worklist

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
