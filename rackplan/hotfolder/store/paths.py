"""Where everything lies under a hot folder's root."""

from pathlib import Path

from rackplan.errors import UsageError

# The version is a folder's name, so it appears in one step and cannot be half written.
_VERSION = "v1"


class Root:
    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.inbox = self.path / "inbox"
        self.runs = self.path / "runs"
        self.rejected = self.path / "rejected"
        self.surveys = self.path / "surveys"  # made when the first is recorded
        self.logs = self.path / "logs"
        self.status_page = self.path / "status.html"
        self.blank_order = self.path / "blank-order.xlsx"
        self.state = self.path / ".rackplan" / _VERSION
        self.work = self.state / "work"  # a folder per watcher, holding a folder per job
        self.orders = self.state / "orders"  # a folder per fingerprint that has become a run
        self.loading = self.state / "loading"  # history entries are made here, then renamed
        self.index = self.state / "index.json"  # a cache of runs/, safe to delete
        self.stock_racks = self.state / "stock" / "racks"  # numbered states of each rack
        self.stock_events = self.state / "stock" / "events"  # a folder per load that they take in
        self.folders = (
            self.state.parent,
            self.state,
            self.work,
            self.orders,
            self.loading,
            self.runs,
            self.rejected,
            self.logs,
            self.inbox,
        )

    def require_known_version(self) -> None:
        for other in self.state.parent.glob("v[0-9]*"):
            if other.name != _VERSION:
                raise UsageError(
                    f"{self.path} is kept by another version of rackplan (its format is "
                    f"{other.name}, and this one reads {_VERSION}). Upgrade rackplan on this PC."
                )

    def is_whole(self) -> bool:
        return all(folder.is_dir() for folder in self.folders)

    def make_folders(self) -> None:
        """Never makes the root itself: a share that has gone must not be replaced by a folder."""
        self.require_known_version()
        for folder in self.folders:
            folder.mkdir(exist_ok=True)
