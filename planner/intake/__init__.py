"""Order files to an Order."""
