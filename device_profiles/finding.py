"""From a profile's name or path to its file, and the file's text."""

import codecs
import os
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from device_profiles.faults import ProfileError, nearest_hint

FOLDER_VARIABLE = "RACKPLAN_PROFILES"
MAX_FILE_BYTES = 1_000_000


@dataclass(frozen=True)
class ProfileFile:
    name: str
    path: Path | None = None  # None: shipped

    def __str__(self) -> str:
        return self.path.name if self.path else f"shipped profile {self.name}"

    def text(self) -> str:
        if self.path:
            return read_text(self.path, str(self))
        shipped = files("device_profiles") / "instruments" / f"{self.name}.toml"
        return shipped.read_text(encoding="utf-8")


def profile_names() -> list[str]:
    """Every profile that can be asked for by name: the shipped ones and the site's."""
    return sorted({file.name for file in (*_shipped(), *_in_site_folders())})


def profile_text(name: str) -> str:
    """The profile's TOML, comments and all."""
    return find(name).text()


def find(name_or_path: str | Path, beside: Path | None = None) -> ProfileFile:
    """A profile that an order or a command names. A path is tried from `beside` first."""
    if beside is not None and os.path.isfile(beside):  # noqa: PTH113 (never raises)
        beside = beside.parent
    near = [beside] if beside else []
    wanted = str(name_or_path).strip()
    if _is_path(wanted):
        return _by_path(wanted, [*near, Path(), *_site_folders()], f"profile '{wanted}'")
    # What lies beside an order comes last: a stray file must not stand in for a known profile.
    known = [*_in_site_folders(), *_shipped()]
    found = _by_name(wanted, known) or _by_name(wanted, list(_in_folders(near)))
    # Last, a file saved without its ending, or with Notepad's .txt after it.
    found = found or _first_file([folder / wanted for folder in (*near, Path())])
    if found is None:
        raise ProfileError((f"profile '{wanted}'", _no_such_name(wanted, known)))
    return found


def find_from(file: ProfileFile, wanted: str, key: str) -> ProfileFile:
    """A profile that another one names under `key`. Its own name means the shipped one."""
    where = f"{file}, {key}"
    known = list(_shipped())
    if file.path:
        if _is_path(wanted):
            return _by_path(wanted, [file.path.parent], where)
        site = [*_in_folders([file.path.parent]), *_in_site_folders()]
        known = [other for other in site if other != file] + known
    found = _by_name(wanted, known)
    if found is None:
        raise ProfileError((where, _no_such_name(wanted, known)))
    return found


def read_text(path: Path, where: str) -> str:
    """A site's text file, in any encoding that Notepad or PowerShell's `>` saves."""
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ProfileError((where, f"cannot read {path}: {reason}.")) from None
    if len(content) > MAX_FILE_BYTES:
        raise ProfileError((where, f"{path.name} is larger than {MAX_FILE_BYTES:,} bytes."))
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ("utf-16",) if is_utf16 else ("utf-8-sig", "cp1252"):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise ProfileError((where, f"{path.name} is not a text file. Save it as UTF-8."))


def _is_path(wanted: str) -> bool:
    return wanted.lower().endswith(".toml") or "/" in wanted or "\\" in wanted


def _by_path(wanted: str, folders: list[Path], where: str) -> ProfileFile:
    tried = list(dict.fromkeys(folder / wanted for folder in folders))
    if found := _first_file(tried):
        return found
    raise ProfileError((where, f"there is no file {' or '.join(map(str, tried))}."))


def _first_file(paths: list[Path]) -> ProfileFile | None:
    for path in paths:
        if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on an overlong name)
            return ProfileFile(path.stem, path.resolve())
    return None


def _by_name(wanted: str, known: list[ProfileFile]) -> ProfileFile | None:
    return next((file for file in known if file.name.casefold() == wanted.casefold()), None)


def _no_such_name(wanted: str, known: list[ProfileFile]) -> str:
    hint = nearest_hint(wanted, sorted(file.name for file in known))
    return (
        f"there is no profile named '{wanted}'. {hint} "
        f"A site's own is a .toml path, or a name in the folder that {FOLDER_VARIABLE} gives."
    )


def _shipped() -> Iterator[ProfileFile]:
    for entry in (files("device_profiles") / "instruments").iterdir():
        if entry.name.endswith(".toml"):
            yield ProfileFile(entry.name.removesuffix(".toml"))


def _site_folders() -> list[Path]:
    return [Path(part) for part in os.environ.get(FOLDER_VARIABLE, "").split(os.pathsep) if part]


def _in_site_folders() -> Iterator[ProfileFile]:
    for folder in _site_folders():
        try:
            yield from _in_folder(folder)
        except OSError as error:
            # With the share down, a shipped profile must not stand in for the site's of that name.
            message = f"cannot list the profile folder {folder}: {error.strerror}."
            raise ProfileError((FOLDER_VARIABLE, message)) from None


def _in_folders(folders: list[Path]) -> Iterator[ProfileFile]:
    for folder in folders:
        try:
            yield from _in_folder(folder)
        except OSError:
            continue


def _in_folder(folder: Path) -> list[ProfileFile]:
    return [
        ProfileFile(path.stem, path.resolve())
        for path in sorted(folder.iterdir())
        if path.suffix.lower() == ".toml" and not path.name.startswith((".", "~"))
    ]
