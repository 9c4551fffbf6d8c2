"""Files and folders that appear whole or not at all, and never in place of another."""

import errno
import itertools
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from rackplan.errors import UsageError

# Windows refuses a rename while a virus scanner or an indexer holds a fresh file.
_RETRY_PAUSES_S = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 2.0)
_UNFINISHED = ".rackplan-unfinished-"


def rename_with_retries(src: Path, dst: Path, *, replace: bool = False) -> None:
    """Rename, waiting out a brief lock. Raises FileExistsError if `dst` is taken."""
    for pause_s in (*_RETRY_PAUSES_S, None):
        if not replace and os.path.lexists(dst):
            raise _taken(dst)
        try:
            (src.replace if replace else src.rename)(dst)
            return
        except PermissionError:
            if pause_s is None:
                raise
            time.sleep(pause_s)
        except OSError as error:
            if error.errno == errno.ENOTEMPTY:  # another run took the name after the check
                raise _taken(dst) from error
            raise


def discard(folder: Path) -> None:
    """Remove unfinished work, waiting out a brief lock. Never raises."""
    for pause_s in _RETRY_PAUSES_S:
        shutil.rmtree(folder, ignore_errors=True)
        if not os.path.lexists(folder):
            return
        time.sleep(pause_s)


def write_new_file(path: Path, content: bytes) -> None:
    unfinished = _unfinished_in(path.parent)
    try:
        unfinished.write_bytes(content)
        rename_with_retries(unfinished, path)
    except FileExistsError:
        raise UsageError(f"{path} already exists, and is never overwritten.") from None
    except OSError as error:
        raise _cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            unfinished.unlink()


@dataclass(frozen=True)
class Staging:
    """A hidden folder to fill, on the same disk as the place where it will appear."""

    folder: Path
    target: Path
    numbered: bool  # a taken name gives way to `-2`, `-3`, ...

    def publish(self) -> Path:
        if self.numbered:
            return self._take_first_free_name()
        try:
            if self.folder.parent == self.target:
                self._move_contents_up()
            else:
                self._take_the_place_of_target()
        except FileExistsError:
            raise _not_empty(self.target) from None
        return self.target

    def _take_first_free_name(self) -> Path:
        target, numbers = self.target, itertools.count(2)
        while True:
            try:
                rename_with_retries(self.folder, target)
            except FileExistsError:
                target = self.target.with_name(f"{self.target.name}-{next(numbers)}")
            else:
                return target

    def _take_the_place_of_target(self) -> None:
        if not self.target.is_dir():
            rename_with_retries(self.folder, self.target)
            return
        try:
            self.target.rmdir()  # fails unless it is empty
        except OSError:
            self._move_contents_up()  # Windows holds a folder that is open somewhere
            return
        try:
            rename_with_retries(self.folder, self.target)
        except BaseException:
            self.target.mkdir(exist_ok=True)
            raise

    def _move_contents_up(self) -> None:
        """Fill a folder that cannot be replaced. The worklists arrive last, in one rename."""
        if any(entry != self.folder for entry in self.target.iterdir()):
            raise _taken(self.target)
        names = [entry.name for entry in self.folder.iterdir()]
        names.sort(key=lambda name: name == "worklists")
        try:
            for name in names:
                rename_with_retries(self.folder / name, self.target / name)
        except BaseException:
            for name in reversed(names):
                if not (self.folder / name).exists():
                    rename_with_retries(self.target / name, self.folder / name)
            raise


@contextmanager
def staged(target: Path, *, numbered: bool) -> Iterator[Staging]:
    """Stage a folder. Whatever is not published by the end of the block is removed."""
    try:
        if numbered:
            target = target.absolute()
        else:
            target = Path(os.path.realpath(target))
            _require_new_or_empty(target)
        parent = target if not numbered and _must_stay(target) else target.parent
        made = [folder for folder in (parent, *parent.parents) if not folder.exists()]
        folder = _unfinished_in(parent)
        try:
            folder.mkdir(parents=True)
            yield Staging(folder, target, numbered)
        finally:
            discard(folder)
            for unused in made:
                with suppress(OSError):
                    unused.rmdir()
    except OSError as error:
        if error.errno is None:  # not the system's: a missing template is an OSError too
            raise
        raise _cannot_write(target, error) from error


def _require_new_or_empty(target: Path) -> None:
    if target.is_dir():
        if any(target.iterdir()):
            raise _not_empty(target)
    elif target.exists():
        raise UsageError(f"{target} is a file. A run needs a new or empty folder.")


def _must_stay(folder: Path) -> bool:
    """Whether an existing folder has to be filled where it is, rather than replaced."""
    return folder.is_dir() and (
        folder.samefile(Path.cwd())
        or os.path.ismount(folder)
        or not os.access(folder.parent, os.W_OK)
    )


def _unfinished_in(folder: Path) -> Path:
    # Not tempfile: its folders are private to one user, and a run is read by the whole lab.
    return folder / f"{_UNFINISHED}{os.urandom(4).hex()}"


def _taken(path: Path) -> FileExistsError:
    return FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(path))


def _not_empty(folder: Path) -> UsageError:
    return UsageError(
        f"{folder} is not empty, and a run never overwrites anything. Name a new or empty folder."
    )


def _cannot_write(path: Path, error: OSError) -> UsageError:
    return UsageError(f"{path} cannot be written: {error.strerror or error}. Nothing was kept.")
