import pytest

from labrig.data.importing import read_table


@pytest.fixture
def save(tmp_path):
    def save(content, name="log.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    return lambda content, **options: read_table(save(content), **options)


@pytest.fixture
def logs(reference_data):
    return reference_data / "logs"
