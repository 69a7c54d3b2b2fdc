import PIL.Image
import pytest
from matplotlib.figure import Figure

import peac_bench as pb
from peac_bench._base.notation import parse_size


@pytest.fixture(autouse=True)
def _grid(folder):
    scan = pb.Scan(theta=[2, 3], estimators="ellipse-trace", replications=9)
    pb.run(scan, "grid.h5", workers=1)


def test_a_quantity_at_a_size_and_a_resolution(cli):
    assert cli("plot --quantity rmse --size 3.4x2.5 --dpi 50 -o a.TIFF").status == 0
    with PIL.Image.open("a.TIFF") as picture:
        assert (picture.format, picture.size) == ("TIFF", (170, 125))


@pytest.mark.parametrize("text", ["2x1", "2 × 1 in", "50.8x25.4mm", "5.08X2.54cm"])
def test_sizes_may_have_a_unit(text):
    assert parse_size(text) == pytest.approx((2, 1))


@pytest.mark.slow
@pytest.mark.parametrize(("suffix", "truetype"), [("pdf", b"/FontFile2"), ("eps", b"/FontType 42")])
def test_fonts_are_truetype_and_nothing_is_lost_to_transparency(
    cli, folder, caplog, suffix, truetype
):
    assert cli(f"plot --quantity bias -o a.{suffix}").status == 0
    content = (folder / f"a.{suffix}").read_bytes()
    assert (truetype in content, b"Type3" in content) == (True, False)
    assert "transparency" not in caplog.text


@pytest.mark.slow
def test_one_cell_of_a_users_function_is_drawn_from_its_kept_estimates(cli, folder):
    (folder / "mine.py").write_text("def two(plus, minus):\n    return 2 + plus[0]\n", "utf-8")
    cli("run --theta 2,3 --estimators mine:two --replications 9 --keep-estimates -o b.h5")
    finished = cli("plot b.h5 --select theta=2 -o b.svg")
    assert (finished.status, "Warning" in finished.err) == (0, False)
    assert "estimate of θ" in (folder / "b.svg").read_text("utf-8")


def test_a_format_that_this_machine_cannot_write_is_refused_before_the_work(cli, monkeypatch):
    def savefig(*_, **__):
        raise RuntimeError("'xelatex' not found; install it")

    monkeypatch.setattr(Figure, "savefig", savefig)
    monkeypatch.delattr("peac_bench._bench.timing.bench")
    finished = cli("bench --plot a.pgf")
    assert finished.status == 2
    assert "cannot write PGF here: 'xelatex' not found" in finished.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o a.doc", ".eps"),
        ("--size 3.4", "as in 3.4x2.5"),
        ("--size 86x60", "above the limit"),
        ("--dpi 0", "at least"),
        ("--size 50x50 --dpi 2400", "pixels"),
        ("--quantity rsme", "Did you mean 'rmse'"),
        ("--quantity rmse --view distribution", "Leave quantity out"),
        ("--quantity bias,rmse --size 1x1", "no room for the panels"),
    ],
)
def test_refuses(cli, folder, options, message):
    finished = cli("plot", options)
    assert (finished.status, message in finished.err) == (2, True), finished.err
    assert not (folder / "grid.png").exists()
