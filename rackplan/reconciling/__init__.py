"""What really happened to a run, and a new run that does only what is missing.

worklists ─▶ ledger ─ logs, stop, settlements ─▶ what is done ─ remainder ─▶ new worklists ─ replay
"""
