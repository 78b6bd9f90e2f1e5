"""What the tests in tests/variables/ share: the list of a table's checks, and the way in which values are compared."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

# For a value that follows from stored ones by the same sums. A difference of two close fields loses up to 8 digits.
ROUND_OFF = 1e-8


def assert_close(stored, expected, tolerance=ROUND_OFF):
    """The two agree to within `tolerance` times the largest expected value.

    There is no absolute tolerance, so a value cannot pass by being small.
    """
    assert np.shape(stored) == np.shape(expected)
    size = np.abs(expected).max()
    assert 0 < size < np.inf, "the expected values must be finite, and not all zero"
    np.testing.assert_allclose(stored, expected, rtol=0, atol=tolerance * size)


@dataclass(frozen=True)
class Check:
    function: Callable  # it takes the stored values and the case that stored them, and asserts something
    cases: tuple[str, ...]  # the names of the cases in which it holds


class Checks:
    """The check of each variable of one table. `file` is where they are written."""

    def __init__(self, file, usual_cases):
        self._file = file
        self._usual_cases = usual_cases
        self.by_name = {}

    def add(self, pattern, *, only=None, **choices):
        """A decorator that makes a function the check of a variable, in the usual cases or `only` in some.

        With `add("{side}_mass", side=["sw", "balance"])` it checks two variables, and gets `side` as a keyword.
        """

        def register(function):
            for choice in itertools.product(*choices.values()):
                keywords = dict(zip(choices, choice, strict=True))
                name = pattern.format(**keywords)
                assert name not in self.by_name, f"{name} has two checks"
                self.by_name[name] = Check(partial(function, **keywords), only or self._usual_cases)
            return function

        return register

    def apply(self, name, cases):
        """Check the variable `name` in each of its cases that stores it. `cases` has them all, by their names."""
        if name not in self.by_name:
            pytest.fail(
                f"add a check of {name} to {self._file}: a function under @check({name!r}) that compares the stored "
                "values with ones that it works out by itself, in SI units."
            )
        check = self.by_name[name]
        storing = [case for case in check.cases if name in cases[case].data.variables]
        assert storing, (
            f"none of the cases {check.cases} stores {name}. Either no code measures it yet, or it needs a parameter "
            "that none of them has."
        )
        for case in storing:
            # pytest shows this if the check fails.
            print(f"checking {name} in {case!r}. If it is off by a factor or a sign, look at its declared dimension")
            print("and mirror, and for a balance file at whether it went through frame.to_user.")
            check.function(cases[case].stored(name), cases[case])
