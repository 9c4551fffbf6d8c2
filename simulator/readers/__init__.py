"""One reader for each worklist format. Each gives `Trips`, and reports what it cannot read."""
