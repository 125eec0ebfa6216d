import pytest


@pytest.fixture
def paste(tmp_path):
    def save(text):
        (tmp_path / "paste").write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / "paste"

    return save
