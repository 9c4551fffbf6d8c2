"""The stock record: what each rack holds after its last loaded or reconciled stage."""
