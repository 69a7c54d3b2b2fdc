import pytest

from peac_bench._store.writer import Writer


@pytest.fixture
def computed(monkeypatch):
    """The number of estimators of each cell that is computed from here on."""
    counts, add = [], Writer.add

    def counting(writer, batch, estimators):
        counts.extend(len(estimators) for cells in batch.finished for _ in cells.indices)
        add(writer, batch, estimators)

    monkeypatch.setattr(Writer, "add", counting)
    return counts
