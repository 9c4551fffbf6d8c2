"""Logs, surveys and notes of a stop: what they do to a hot folder's runs and its stock record."""
