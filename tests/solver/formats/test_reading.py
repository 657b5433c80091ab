import codecs
import gzip
import tracemalloc

import pytest

from solver import LimitError
from solver.formats import Limits, read
from solver.formats.json.problem import to_json
from tests.solver.formats.support import SAMPLES, edited, parsed, refusal

SAVED = {
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be mark": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16-le": lambda text: text.encode("utf-16-le"),
    "utf-16-be": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "latin-1": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "indented": lambda text: ("  " + text.replace("\n", "\n  ")).encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "dos end mark": lambda text: text.encode() + b"\x1a",
    "lower case": lambda text: (text if text[0] in "{g" else text.lower()).encode(),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_as_people_save_it_gives_the_same_problem(how):
    for text in SAMPLES.values():
        assert to_json(read(SAVED[how](text)).problem) == to_json(parsed(text).problem)


@pytest.mark.parametrize("name", ["plant.mps", "plant.lp", "plant.json", "cones.json"])
def test_a_format_with_an_end_mark_is_refused_wherever_it_is_cut(name):
    text = SAMPLES[name].rstrip()
    messages = [refusal(text[:end]) for end in range(len(text))]
    assert sum("cut short" in message for message in messages) > 0.8 * len(messages)


@pytest.mark.parametrize("name", ["blocks.dat-s", "mixed.cbf"])
def test_a_format_without_an_end_mark_warns_of_a_cut_in_its_last_number(name):
    assert not parsed(SAMPLES[name]).warnings
    assert "cut short" in parsed(SAMPLES[name][:-2]).warnings[0]


def test_names_in_a_guessed_code_page_get_a_warning():
    text = SAMPLES["cones.json"]
    assert "'café' were read as Western" in read(text.encode("latin-1")).warnings[0]
    assert not read(text.encode()).warnings and not read(text.encode("utf-16")).warnings
    assert not read(edited("plant.mps", "small", "smäll", "-10.0", "0").encode("latin-1")).warnings


def test_cut_or_damaged_gzip():
    data = gzip.compress(SAMPLES["plant.mps"].encode())
    assert "cut short" in refusal(data[:-6])
    assert "damaged" in refusal(data[:-8] + bytes(8))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b" \n", "empty"),
        (b"* nothing\n", "nothing but comments"),
        (b"\nhello\n", "line 2: 'hello' does not begin"),
        (b"PK\x03\x04...", "the zip data is damaged"),
        (b"NAME\nRO\x00WS\n", "line 2: holds a zero byte"),
        (SAMPLES["plant.mps"].replace("\n", ""), "--data-binary"),
    ],
)
def test_what_is_no_problem_at_all(data, message):
    assert message in refusal(data)


def test_a_format_can_be_forced():
    assert read(SAMPLES["plant.mps"].encode(), format="QPS").problem.name == "plant"
    assert "line 1, column 1: not valid JSON" in refusal(SAMPLES["plant.mps"], format="json")
    assert "did you mean 'sdpa'" in refusal(SAMPLES["plant.mps"], format="sdp")


@pytest.mark.parametrize(
    "text",
    [
        "1\n1\n1000000\n1\n1 1 1 1 1\n",
        "1e12\n1\n1\n1\n",
        '{"c": [1], "cones": [{"type": "exp", "count": 1e12}]}',
        '{"c": [1], "cones": [{"type": "psd", "order": 1e9}]}',
        "VER\n1\nVAR\n1000000000 1\nF 1000000000\n",
        "VER\n1\nPSDVAR\n1\n1000000\n",
        "[" * 5000,
    ],
)
def test_a_declared_size_allocates_nothing(text):
    tracemalloc.start()
    try:
        assert "limit" in refusal(text, LimitError)
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()


def test_limits_can_be_set():
    text = SAMPLES["plant.mps"]
    assert "bytes" in refusal(text, LimitError, limits=Limits(max_bytes=100))
    packed = gzip.compress(b" " * 10**6)
    assert "unpacks" in refusal(packed, LimitError, limits=Limits(max_bytes=10**4))
    for sample in SAMPLES.values():
        assert "variables" in refusal(sample, LimitError, limits=Limits(max_variables=1))
        assert "rows" in refusal(sample, LimitError, limits=Limits(max_rows=4))


def test_brackets_in_names_are_not_nesting():
    name = '\\"' + "[" * 100 + ":\\\\"
    assert parsed(edited("cones.json", "café", name)).problem.name == '"' + "[" * 100 + ":\\"


def test_a_block_of_order_2500_is_within_the_defaults():
    assert parsed("1\n1\n2500\n1\n1 1 1 1 1\n").problem.cones[0].order == 2500
