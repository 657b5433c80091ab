import bz2
import gzip
import io
import lzma
import zipfile

import pytest

from solver import LimitError
from solver.formats import Limits, read
from solver.formats.json.problem import to_json
from tests.solver.formats.support import SAMPLES, refusal

PLANT = SAMPLES["plant.mps"].encode()


def zipped(data, names=("models/", "models/plant.mps", "__MACOSX/models/._plant.mps")):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, data if name[-1] != "/" else b"")
    return file.getvalue()


@pytest.mark.parametrize("pack", [zipped, bz2.compress, lzma.compress])
def test_an_archive_is_unpacked_within_the_limit(pack):
    for data in (pack(PLANT), gzip.compress(pack(PLANT))):
        assert to_json(read(data).problem) == to_json(read(PLANT).problem)
    assert "unpacks to more" in refusal(
        pack(bytes(10**5)), LimitError, limits=Limits(max_bytes=9000)
    )
    data = pack(PLANT)
    assert "cut short" in refusal(data[:-30])
    assert "damaged" in refusal(data[:120] + bytes(20) + data[140:])


@pytest.mark.parametrize(
    ("data", "what"),
    [
        (zipped(PLANT, ["a.mps", "b.mps"]), "holds 2 files ('a.mps', 'b.mps')"),
        (zipped(b"<x/>", ["[Content_Types].xml", "xl/workbook.xml"]), "an Excel workbook"),
        (b"%PDF-1.7\n\x00", "a PDF document"),
        (b"MATLAB 7.3 MAT-file, Platform".ljust(124) + b"\x00\x02IM", "save -v7"),
        (gzip.compress(b"\x89HDF\r\n\x1a\n\x00"), "an HDF5 file"),
        (gzip.compress(b"plant.mps".ljust(257, b"\x00") + b"ustar\x00"), "a tar archive"),
        (b"* transport\nSets i / a, b /;\nVariables x(i), z;\n", "a GAMS model"),
        (b"# diet\nset FOOD;\nvar buy {FOOD} >= 0;\n", "an AMPL or MathProg model"),
        (b"import cvxpy as cp\nx = cp.Variable()\n", "a Python script"),
        (b"<!DOCTYPE html>\n<html>", "a web page"),
        (b"food,cost\nbread,2\n", "a CSV file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_not_read_is_named(data, what):
    assert what in refusal(data)
