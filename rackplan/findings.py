"""What the simulator found, as lines of text."""

from collections.abc import Sequence

from simulator import Fault, Findings


def fault_lines(findings: Findings) -> list[str]:
    return _lines(findings.faults, findings.fault_count, "")


def warning_lines(findings: Findings) -> list[str]:
    return _lines(findings.warnings, findings.warning_count, "Warning: ")


def _lines(listed: Sequence[Fault], count: int, prefix: str) -> list[str]:
    lines = [f"  {prefix}{fault}" for fault in listed]
    if count > len(listed):
        lines.append(f"  ... and {count - len(listed):,} more.")
    return lines
