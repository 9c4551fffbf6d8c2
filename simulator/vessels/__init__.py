"""What the tubes, wells and troughs hold, and whether that is what was ordered."""
