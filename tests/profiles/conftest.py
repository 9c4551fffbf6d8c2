import pytest

from device_profiles import FOLDER_VARIABLE, ProfileError, load_profile


@pytest.fixture(autouse=True)
def no_site_folder(monkeypatch):
    monkeypatch.delenv(FOLDER_VARIABLE, raising=False)


@pytest.fixture
def load(tmp_path):
    def load(text, name="site"):
        path = tmp_path / f"{name}.toml"
        path.write_text(text, encoding="utf-8")
        return load_profile(path)

    return load


@pytest.fixture
def faults(load):
    def faults(text):
        with pytest.raises(ProfileError) as caught:
            load(text)
        return list(caught.value.faults)

    return faults
