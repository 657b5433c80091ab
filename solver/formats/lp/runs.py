"""Runs of terms, constraints and bounds of an LP file, where spaces part all the tokens.

Each word of a block gets a letter, a capital if it ends its line, and a run is a match among the
letters. See words.py for when a run is declined.

    s sign      n number    m signed number    i infinity    v variable    l label
    r relation  f free      t *                p ^2 or ^     w the 2 after ^    ? anything else
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..words import Block, among, coded, reals

_TERM = "(?:[sS][nNmM]?|[mM])[vV]"
_LIMIT = "[nNmMiI][rR]"
TERMS, PRODUCTS, CONSTRAINTS, BOUNDS = (
    re.compile(f"(?:(?:{statement})(?![?tTpP]))++".encode())
    for statement in (
        _TERM,
        f"{_TERM}(?:[tT][vV]|[pP][wW]?+)",
        f"[lL]?[sS]?[nNmM]?[vV](?:{_TERM})*+[rR][sS]?[NM]",
        f"(?:(?:{_LIMIT})?[vV][rR][NMI]|{_LIMIT}V|[vV]F)(?![rR])",
    )
)
_RELATIONS = {"<": -1, "<=": -1, "=<": -1, "=": 0, "==": 0, ">": 1, ">=": 1, "=>": 1}
_FIXED = {
    **dict.fromkeys(_RELATIONS, ord("r")),
    **{sign + word: ord("i") for sign in ("", "+", "-") for word in ("inf", "infinity")},
    **{"free": ord("f"), "*": ord("t"), "^2": ord("p")},
}
_DIGITS = "0123456789."


def letters_of(block: Block, opens_section: Callable[[int], bool]) -> bytes:
    leads, seconds = block.leads, block.codes[block.starts + 1]
    lasts, lengths = block.codes[block.stops - 1], block.stops - block.starts
    signed = among(leads, "+-")
    letters = np.full(len(leads), ord("v"), np.uint8)
    letters[among(leads, _DIGITS + "+-*^[]:/,<>=")] = ord("?")
    letters[signed & (lengths == 1)] = ord("s")
    letters[among(leads, _DIGITS) & among(lasts, _DIGITS)] = ord("n")
    letters[(leads == ord(".")) & ~among(seconds, _DIGITS)] = ord("v")
    letters[signed & among(seconds, _DIGITS) & among(lasts, _DIGITS)] = ord("m")
    letters[(lasts == ord(":")) & ~among(leads, ":,")] = ord("l")
    maybe = (among(leads, "<>=*^iIfF") | (signed & among(seconds, "iI"))).nonzero()[0]
    fixed = coded(map(str.lower, block.words[maybe].tolist()), _FIXED, 0)
    letters[maybe[fixed > 0]] = fixed[fixed > 0]
    is_two = (leads == ord("2")) & (lengths == 1)
    powers = ((leads == ord("^")) & (lengths == 1))[:-1] & is_two[1:]
    letters[:-1][powers], letters[1:][powers] = ord("p"), ord("w")
    heads = leads[block.firsts]
    lines = (among(heads, "sbegilupSBEGILUP") | (heads > 127)).nonzero()[0].tolist()
    letters[block.firsts[list(filter(opens_section, lines))]] = ord("?")
    ends = block.firsts + block.counts - 1
    letters[ends[letters[ends] != ord("?")]] -= ord("a") - ord("A")
    return letters.tobytes()


class Stretch(NamedTuple):
    """The words of a run. `letters` and `values` have two more, so that neighbours exist."""

    words: np.ndarray
    lines: np.ndarray
    letters: np.ndarray
    values: np.ndarray  # of signs and numbers; 1 for the rest

    @classmethod
    def of(cls, block: Block, letters: bytes, span: slice, infinite: bool) -> "Stretch | None":
        words, small = block.words[span], np.frombuffer(letters[span].lower() + b"??", np.uint8)
        is_number, values = among(small, "nmi"), np.ones(len(small))
        numbers = reals(words[is_number[:-2]], infinite=infinite, fortran=False)
        if numbers is None:
            return None
        values[:-2][block.leads[span] == ord("-")] = -1.0
        values[is_number] = numbers
        return cls(words, block.numbers.repeat(block.counts)[span], small, values)

    def places(self, letter: str) -> np.ndarray:
        return (self.letters == ord(letter)).nonzero()[0]

    def coefficients(self, variables: np.ndarray) -> np.ndarray:
        before, sign = variables - 1, variables - 2
        has_both = among(self.letters[before], "nm") & (self.letters[sign] == ord("s"))
        # The number that ends a constraint is no coefficient of the next one's first variable.
        is_limit = (self.letters[sign] == ord("r")) | (
            has_both & (self.letters[np.maximum(sign - 1, -1)] == ord("r"))
        )
        product = self.values[before] * np.where(has_both, self.values[sign], 1.0)
        return np.where(is_limit, 1.0, product)

    def limits(self, relations: np.ndarray) -> np.ndarray:
        """The number after each relation."""
        has_sign = self.letters[relations + 1] == ord("s")
        return self.values[relations + 1] * np.where(has_sign, self.values[relations + 2], 1.0)

    def directions(self, relations: np.ndarray) -> np.ndarray:
        """−1 for at most, 0 for equal and 1 for at least."""
        return coded(self.words[relations].tolist(), _RELATIONS, 0)

    def bounds(self, variables: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The lower and the upper one of each statement, or NaN. None if a pair is faulty."""
        lower, upper = np.full((2, len(variables)), np.nan)
        for side in (-1, 1):
            given = (self.letters[variables + side] == ord("r")).nonzero()[0]
            directions = side * self.directions(variables[given] + side)
            values = self.values[variables[given] + 2 * side]
            for bound, sets in ((lower, directions >= 0), (upper, directions <= 0)):
                if not np.isnan(bound[given[sets]]).all():
                    return None
                bound[given[sets]] = values[sets]
        free = self.letters[variables + 1] == ord("f")
        lower[free], upper[free] = -np.inf, np.inf
        return lower, upper
