import pytest

from bayesvs.datasets import read_table


@pytest.fixture
def read(tmp_path):
    """Read text, bytes or a frame as a file whose name says nothing of its format."""

    def read(content, response="y", **options):
        content = content.to_csv(index=False) if hasattr(content, "to_csv") else content
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, response, **options)

    return read
