"""Verified liquid-handler worklists from compound orders."""
