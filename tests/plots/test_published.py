"""The notebook and the README's picture."""

import base64
import io
import runpy

import matplotlib.pyplot as plt
import nbclient
import nbformat
import numpy as np
import pytest

import peac_bench as pb
from tests.support import ROOT

NOTEBOOK = ROOT / "scans/figures.ipynb"


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def pictures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


def test_the_notebook_is_saved_with_its_pictures_and_no_other_output():
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    _setup, *drawing = (cell for cell in notebook.cells if cell.cell_type == "code")
    assert all(cell.outputs for cell in drawing)
    assert pictures(notebook) == len(outputs(notebook))
    assert NOTEBOOK.stat().st_size < 2_000_000


def test_the_notebooks_maps_keep_all_their_colours():
    """Cut down to a palette of 256, a smooth map gets bands that are not in the data."""
    cells = nbformat.read(NOTEBOOK, as_version=4).cells
    maps = [cell.outputs[0] for cell in cells if "heatmap(" in cell.source]
    assert maps
    for output in maps:
        pixels = plt.imread(io.BytesIO(base64.b64decode(output.data["image/png"])))
        assert len(np.unique(pixels[..., :3] @ [1, 256, 256.0**2])) > 256


@pytest.mark.slow
def test_the_notebook_runs_and_takes_another_number_of_replications(folder, monkeypatch):
    monkeypatch.setenv("PEAC_REPLICATIONS", "4")
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    saved = pictures(notebook)
    again = "REPLICATIONS = 3\nassert load('lsq-vs-mle').replications.max() == 3"
    notebook.cells.append(nbformat.v4.new_code_cell(again))
    nbclient.execute(notebook, cwd=str(folder))
    assert pictures(notebook) == saved
    assert [each for each in outputs(notebook) if "Warning:" in str(each)] == []


@pytest.mark.slow
@pytest.mark.parametrize("study", ["baseline-noise", "lsq-vs-mle"])
def test_the_pictures_of_the_studies_can_be_drawn_again(folder, monkeypatch, study):
    pb.run(pb.study(study, theta="0.5pi:pi:6", replications=4), "grid.h5", workers=1)
    monkeypatch.setattr("sys.argv", ["", study, "grid.h5", "new.png"])
    runpy.run_path(str(ROOT / "docs/draw_studies.py"))
    assert plt.imread("new.png").shape == plt.imread(ROOT / f"docs/pictures/{study}.png").shape
    assert "Cramér–Rao bound" in [text.get_text() for text in plt.gcf().legends[0].texts]
