"""Chooses the way by which each compound reaches its wells."""
