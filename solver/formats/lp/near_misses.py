"""Names that look like a slip of the hand for another, and not like members of one family."""

import re
from collections.abc import Iterable, Iterator, Mapping

_WORD = re.compile(r"[A-Z]?[a-z]{3,20}|[A-Z]{3,20}(?![a-z])")


def near_misses(rare: Iterable[str], names: Mapping[str, int]) -> Iterator[tuple[str, str]]:
    """Each rare name that differs from another in case alone, or by one slip in a word."""
    by_case: dict[str, list[str]] = {}
    for name in names:
        by_case.setdefault(name.lower(), []).append(name)
    by_key: dict[str, list[str]] = {}
    for word in sorted(set(_WORD.findall(" ".join(names)))):
        for key in _shortened(word):
            by_key.setdefault(key, []).append(word)
    slips: dict[str, list[str]] = {}
    for name in rare:
        others = [other for other in by_case[name.lower()] if other != name]
        for match in _WORD.finditer(name):
            if (word := match[0]) not in slips:
                near = sorted({other for key in _shortened(word) for other in by_key.get(key, ())})
                slips[word] = [other for other in near if _is_slip(word, other)]
            others += (name[: match.start()] + other + name[match.end() :] for other in slips[word])
        if known := next(filter(names.__contains__, others), None):
            yield name, known


def _shortened(word: str) -> list[str]:
    return [word[:k] + word[k + 1 :] for k in range(len(word) + 1)]


def _is_slip(a: str, b: str) -> bool:
    """A letter dropped, swapped or changed. One at either end may be an index, as in `xcost`."""
    a, b = sorted((a, b), key=len)
    if len(a) < len(b):
        return len(a) >= 4 and (a in _shortened(b)[1:-2] or b in (a + "s", a + a[-1]))
    places = [k for k in range(len(a)) if a[k] != b[k]]
    if len(places) == 1:
        return len(a) >= 5 and 0 < places[0] < len(a) - 1
    is_swap = len(places) == 2 and places[1] == places[0] + 1 and sorted(a) == sorted(b)
    return is_swap and len(a) >= 4
