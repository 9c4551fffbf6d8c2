"""The run sheet.

RunRecord ─ outcome ─▶ steps, racks, doses, plates, comparison ─ pages ─▶ templates/report
"""

from writers.report.pages import report_pages

__all__ = ["report_pages"]
