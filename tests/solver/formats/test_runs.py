"""Lines read in bulk give the model, the warnings and the faults that they give one by one."""

import random
import re

import pytest

from benchmarks.readers import WRITERS, Instance
from solver import InputError
from solver.formats import read, tables, words
from solver.formats.binary import dump_model
from solver.formats.lp import reader as lp
from solver.formats.lp import tokens as lp_tokens
from solver.formats.mps import reader as mps
from solver.formats.nl import tokens as nl_tokens
from tests.solver.formats.support import SAMPLES

TEXTS = {name: "\n".join(write(Instance(20))) + "\n" for name, write in WRITERS.items()}
TEXTS |= {name: text for name, text in SAMPLES.items() if not name.endswith(".json")}
del TEXTS["json"]
TEXTS["every.lp"] = """Maximize
 obj: 2 x + y - -3 z +4 w[1,2] + [ - 2 x ^2 - y ^ 2 + x * y - 3 z * z -1 w[1,2] ^2 ] / 2 + 7
Subject To
 a: x + y <= 4
 y - 2 z >= - 3
 x + -2 w[1,2]
   - z = -1
 z + x =< 5
 -2 x + é => 1e-3
 2: 3 x + x < +9
 -1 <= x + y <= 3
Bounds
 -inf <= x <= 4
 y free
 z >= -2
 5 >= z
 é <= -1
 w[1,2] = 2
 3 >= unused >= 1
 x <= +Infinity
End
"""
STRAYS = (
    *("1D2", "1_0", "nan", "inf", "-inf", "1e999", "-1", "0", "2", "0.5", "3e9", "1,5", "٣", "−1"),
    *("$x", "*", "#", "'MARKER'", "N", "FR", "lo", "cost", "RHS", "BOUNDS", "QMATRIX", "ENDATA"),
    *(
        "+",
        "-",
        "<=",
        ">=",
        "=",
        ":",
        "R1:",
        "st",
        "free",
        "^2",
        "3x",
        "x;",
        "\\",
        "\t",
        "\xa0",
        "",
    ),
)


def mutated(text, rng):
    for _ in range(rng.choice((1, 1, 1, 2))):
        lines, parts = text.split("\n"), re.split(r"(\s+)", text)
        k, how = rng.randrange(len(lines)), rng.randrange(8)
        if how < 2:
            lines.insert(k, rng.choice(lines[max(k - 3, 0) : k + 3]))
        elif how == 2:
            lines[k] = rng.choice(("", lines[k].strip(), "* " + lines[k]))
        elif how == 3:
            return text[: rng.randrange(len(text))]
        else:
            word, k = rng.choice(rng.choice((STRAYS, parts[::2]))), rng.randrange(0, len(parts), 2)
            parts[k] = word.ljust(len(parts[k])) if how < 7 else f"{parts[k]} {word}"
        text = "\n".join(lines) if how < 3 else "".join(parts)
    return text


def outcome(text, few, block_bytes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(words, "BLOCK_BYTES", block_bytes)
        for module in (words, mps, lp_tokens, tables, nl_tokens):
            patch.setattr(module, "FEW", few)
        try:
            return dump_model(read(text.encode()))
        except InputError as error:
            return str(error)


@pytest.mark.parametrize("name", TEXTS)
def test_in_bulk_or_one_by_one(name):
    rng = random.Random(name)
    assert isinstance(outcome(TEXTS[name], 0, 2**17), bytes)
    for text in [TEXTS[name]] + [mutated(TEXTS[name], rng) for _ in range(40)]:
        assert outcome(text, 0, rng.choice((200, 2**17))) == outcome(text, 10**9, 2**17), text


@pytest.mark.parametrize(
    ("format", "owner", "one_by_one"),
    [
        ("qps", mps._Reader, "_line"),
        ("fixed", mps._Reader, "_line"),
        ("lp", lp._Parser, "_variable"),
        ("sdpa", tables, "real"),
        ("cbf", tables, "real"),
    ],
)
def test_a_long_file_is_read_in_bulk(format, owner, one_by_one, monkeypatch):
    calls, original = [], getattr(owner, one_by_one)
    monkeypatch.setattr(owner, one_by_one, lambda *given: calls.append(0) or original(*given))
    model = read("\n".join(WRITERS[format](Instance(2000))).encode())
    assert model.problem.A.nnz >= 20_000 > 100 * len(calls)


def test_a_repeat_far_into_a_long_file_is_found_with_both_its_lines():
    lines = list(WRITERS["mps"](Instance(2000)))
    lines.insert(22_000, lines[5000])
    assert re.fullmatch("line 22001: .* on line 5001", outcome("\n".join(lines), 24, 2**17))


def test_lines_are_counted_across_long_gaps():
    text = TEXTS["mps"].replace("  C9 cost", "\n" * 300 + "  C9 cost")
    text = text.replace("\nRHS", "\n" * 256 + "  C9 cost 1\nRHS")
    first, again = (k for k, line in enumerate(text.split("\n"), 1) if "C9 cost" in line)
    for few in (0, 10**9):
        assert re.fullmatch(f"line {again}: .* on line {first}", outcome(text, few, 2**17))
