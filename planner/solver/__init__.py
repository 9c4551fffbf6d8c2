"""Windows, targets and pipettable volumes."""
