"""A path to the bytes that it holds."""

import stat
from pathlib import Path

from planner.intake import size_limits
from planner.intake.files import errors
from planner.intake.inputs import InputFile
from planner.problems import InputError, Place, error


def load(path: Path) -> InputFile:
    """Raises InputError for a file that is missing, locked or too large."""
    name = _writable(path.name or str(path))
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            what = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
            raise _unreadable(name, f"This is {what}, not a file.", "Name the file itself.")
        if status.st_size > size_limits.MAX_FILE_BYTES:
            raise errors.in_file(name, errors.too_large(status.st_size))
        return InputFile(name, path.read_bytes(), path.absolute().parent)
    except (FileNotFoundError, NotADirectoryError, ValueError) as cause:
        message = f"The file does not exist: {_writable(str(path))}"
        raise _unreadable(name, message, "Check its name and folder.") from cause
    except PermissionError as cause:
        message = "The file is locked by another program, or this account may not read it."
        raise _unreadable(name, message, "Close it in Excel, and try again.") from cause
    except OSError as cause:
        message = f"The file cannot be read: {cause.strerror or cause}."
        raise _unreadable(name, message, "Check that its drive or share is connected.") from cause


def _unreadable(name: str, message: str, remedy: str) -> InputError:
    return InputError(error("unreadable-file", Place(name), message, remedy))


def _writable(text: str) -> str:
    """A file name in another system's encoding arrives with surrogates, which no file can hold."""
    return text.encode(errors="replace").decode()
