"""The watcher: from a file in the inbox to a run or a rejection."""
