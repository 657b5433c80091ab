"""What an LP file may say by mistake, and so is warned of."""

import math
import re
from array import array
from itertools import compress

import numpy as np

from ...fields import shown, suggestion
from ...models.linear_program import LinearProgram, view
from .near_misses import near_misses

# The format lets a name hold these, though a person may have meant arithmetic or a list.
_OPERATOR_IN_NAME = re.compile("[/,;−–≤≥²³·×]")
# A larger file was written by a program, which makes no slips.
_TYPED_VARIABLES, TYPED_TERMS = 2000, 20_000


class Slips:
    """The parser notes here where it meets each variable."""

    def __init__(self, program: LinearProgram) -> None:
        self.program = program
        self.lower_given = array("i")
        self.first_lines = array("i")  # of each variable
        self.first_in_bounds: list[int] = []
        self.in_objective = array("i")  # of its first TYPED_TERMS terms

    def warn(self) -> None:
        self._warn_of_negative_upper_bounds()
        self._warn_of_likely_slips()
        self._warn_of_near_misses()

    def _warn_of_negative_upper_bounds(self) -> None:
        is_empty = view(self.program.upper) < 0
        is_empty[view(self.lower_given)] = False
        if is_empty.any():
            name = [*self.program.variables][is_empty.argmax()]
            self.program.warnings.append(
                f"{shown(name)} has a negative upper bound, but keeps the lower bound of 0 "
                "that the LP format gives it; write -inf <= before it to lift that"
            )

    def _warn_of_likely_slips(self) -> None:
        """Any new word is a new variable, so a slip changes the model in silence."""
        variables, warn = self.program.variables, self.program.warnings.append
        for name in filter(_OPERATOR_IN_NAME.search, variables):
            mark = _OPERATOR_IN_NAME.search(name)
            if mark and name[: mark.start()] in variables:
                warn(
                    f"line {self.first_lines[variables[name]]}: {shown(name)} is read as one "
                    f"name, which has nothing to do with {shown(name[: mark.start()])}"
                )
                break
        if self.first_in_bounds:
            names, column = list(variables), self.first_in_bounds[0]
            more = len(self.first_in_bounds) - 1
            warn(
                f"line {self.first_lines[column]}: {shown(names[column])} has a bound but is not "
                f"used{f' (and so for {more} more)' if more else ''}"
                f"{suggestion(names[column], names[:column])}"
            )

    def _warn_of_near_misses(self) -> None:
        program, variables = self.program, self.program.variables
        if len(variables) > _TYPED_VARIABLES or len(program.A.cols) > TYPED_TERMS:
            return
        places = [view(self.in_objective), view(program.A.cols), view(self.lower_given)]
        places += (*program.P.views()[:2], *program.products.views()[:2])
        uses = np.bincount(np.concatenate(places), minlength=len(variables))
        uses += view(program.upper) < math.inf
        uses[self.first_in_bounds] = 0  # these have a warning already
        rare = list(compress(variables, (uses == 1).tolist()))
        # Of two that each appear once, the later is the likelier slip.
        if rare and (found := next(near_misses(reversed(rare), variables), None)):
            name, other = found
            program.warnings.append(
                f"line {self.first_lines[variables[name]]}: {shown(name)} appears only once; "
                f"did you mean {shown(other)}?"
            )
