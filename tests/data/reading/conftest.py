import pytest

import bayes_cmo as bc


@pytest.fixture
def read(tmp_path):
    """Reads a file's content: `every` stock, or the one. Other files are given by content too."""

    def read(content, every=False, **options):
        def saved(name, text):
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
            return tmp_path / name

        others = [name for name in ("index", "se", "settings") if name in options]
        files = {name: saved(f"{name}.csv", options.pop(name)) for name in others}
        return (bc.read_stocks if every else bc.read_stock)(
            saved("catch.csv", content), **files, **options
        )

    return read
