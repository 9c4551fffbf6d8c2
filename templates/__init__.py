"""Jinja templates: layout only, no arithmetic."""
