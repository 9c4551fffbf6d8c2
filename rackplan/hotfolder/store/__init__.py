"""What a hot folder keeps on disk. The watcher and `load` share it."""
