"""Sheets to tables: sections, headers and data rows."""
