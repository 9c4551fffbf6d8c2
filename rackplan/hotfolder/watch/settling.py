"""Signs that a file is not ready to be taken: temporary, open in Excel, or still being written."""

import os
import re
import stat
import sys
import time
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

Signature = tuple[int, int]  # size, and time of last change


# Excel's lock file (its marker) stays behind after a crash. It counts until it is this old ...
MARKER_LIFE_S = 30 * 60
# ... or until neither it nor its workbook has changed for this long.
MARKER_QUIET_S = 10 * 60

_LEFT_ALONE = re.compile(
    r"""[.~].* | .*~ | \#.*\#                          # hidden files, markers, editors' backups
      | .*\.(tmp|temp|part|partial|filepart|crdownload|download|swp|lock|lck|bak|wbk|xlk)
      | [0-9a-f]{6,8}                                  # Excel's temporary file has no suffix
      | .*\.sb-[0-9a-f]+-\w+                           # nor has Excel for Mac's
      | thumbs\.db | desktop\.ini
      | .*\.(toml|j2|jinja|jinja2)                     # a site's profile and its templates
    """,
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)
_ZIP_START, _ZIP_END, _ZIP_END_WITHIN = b"PK\x03\x04", b"PK\x05\x06", 65_557


def is_left_alone(name: str) -> bool:
    return bool(_LEFT_ALONE.fullmatch(name))


def signature_of(path: Path) -> Signature:
    # Asks about the file itself: on Windows a listing's sizes lag while a file is open.
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def markers_of(name: str, names: Collection[str]) -> list[str]:
    """The files among `names` that say that Excel or LibreOffice has `name` open."""
    return [m for m in (f"~${name}", f"~${name[2:]}", f".~lock.{name}#") if m in names]


def marker_is_live(marker_age_s: float, workbook_age_s: float) -> bool:
    return marker_age_s < MARKER_LIFE_S and min(marker_age_s, workbook_age_s) < MARKER_QUIET_S


def age_s(signature: Signature, watched_s: float) -> float:
    """At least the time we have watched it for, since the writer's clock may be ahead."""
    return max(watched_s, time.time() - signature[1] / 1e9)


def looks_unfinished(path: Path, size: int) -> bool:
    """Empty, or a workbook that lacks its end."""
    if size == 0:
        return True
    with path.open("rb") as file:
        if file.read(len(_ZIP_START)) != _ZIP_START:
            return False
        file.seek(max(0, size - _ZIP_END_WITHIN))
        return _ZIP_END not in file.read(_ZIP_END_WITHIN)


def open_for_writing(paths: Iterable[Path]) -> set[Path]:
    """Those that a program on this machine is writing, as far as this account can see.

    Windows needs no such check, as it refuses to rename an open file.
    """
    wanted = {os.path.realpath(path): path for path in paths}
    if sys.platform != "linux" or not wanted:
        return set()
    found = set()
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError), os.scandir(process / "fd") as handles:
            for handle in handles:
                with suppress(OSError):
                    path = wanted.get(str(Path(handle).readlink()))
                    if path and handle.stat(follow_symlinks=False).st_mode & stat.S_IWUSR:
                        found.add(path)
    return found
