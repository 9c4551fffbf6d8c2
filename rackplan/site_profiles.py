"""Profiles that the user names directly, outside any order."""

from collections.abc import Iterator
from contextlib import contextmanager

from device_profiles import ProfileError, load_profile
from device_profiles.schema import Profile
from rackplan.errors import UsageError


@contextmanager
def profile_faults_explained() -> Iterator[None]:
    try:
        yield
    except ProfileError as error:
        lines = [f"  {where}: {message}" for where, message in error.faults]
        raise UsageError("\n".join(["The profile cannot be used.", *lines])) from error


def named_profile(name_or_path: str) -> Profile:
    with profile_faults_explained():
        return load_profile(name_or_path)
