"""One reader for each worklist format. Each gives `Cycles`, and reports what it cannot read."""
