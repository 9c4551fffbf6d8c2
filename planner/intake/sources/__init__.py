"""The rows of Sources to racks and tubes, checked against any rack scans."""
