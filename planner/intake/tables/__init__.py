"""Sheets to tables and settings: sections, headers, data rows and plate maps."""
