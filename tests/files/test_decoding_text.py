import codecs

import pytest

from peac_bench._files.decoding import read_text

TEXT = "T (µs),é €\n1,2\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (b"", "cp1252"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (codecs.BOM_UTF32_BE, "utf-32-be"),
    ],
)
def test_encodings_and_line_endings(tmp_path, mark, encoding, newline):
    path = tmp_path / "text"
    path.write_bytes(mark + TEXT.replace("\n", newline).encode(encoding))
    assert read_text(path) == TEXT


@pytest.mark.parametrize("data", [bytes(range(256)), bytes(64), b"\x1f\x8b\x08abc", b"\xff\xfea"])
def test_binary_data_are_refused(tmp_path, data):
    path = tmp_path / "binary"
    path.write_bytes(data)
    with pytest.raises(ValueError, match="not a text file"):
        read_text(path)


def test_another_code_page_keeps_its_digits(tmp_path):
    (tmp_path / "text").write_bytes("測定、1.5\n".encode("cp932"))
    assert read_text(tmp_path / "text").endswith("1.5\n")


def test_zero_bytes_in_a_text_are_located(tmp_path):
    (tmp_path / "text").write_bytes(b"plus,minus\n1,2\n3\0\0,4\n")
    with pytest.raises(ValueError, match="line 3: a zero byte"):
        read_text(tmp_path / "text")


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(ValueError, match="is a folder"):
        read_text(tmp_path)
    with pytest.raises(ValueError, match="absent does not exist"):
        read_text(tmp_path / "absent")
