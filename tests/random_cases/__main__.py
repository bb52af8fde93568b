"""Tries the random cases of many seeds, and prints each fault."""

import argparse
import collections
import contextlib
import sys
import tempfile
import warnings
from pathlib import Path

from nn4pdes import CaseError

from .cases import random_case
from .dice import Dice
from .laws import check


def outcome(seed, without):
    """Its kind, and its message if it is a fault."""
    try:
        return check(seed, without) or "passed", None
    except AssertionError as error:
        return f"FAULT {str(error).partition(':')[0]}", str(error)
    except Exception as error:
        return f"FAULT {type(error).__name__}", repr(error)


def drawn(seed, without):
    """The dice after the draw, and the case unless it is refused."""
    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(CaseError):
        dice = Dice(seed, Path(folder), without=without)
        return dice, random_case(dice)
    return dice, None


def reduced(seed, without):
    """Leaves out one feature after another, as long as the same law is broken."""
    kind, tried = outcome(seed, without)[0], set()
    while untried := [path for path in drawn(seed, without)[0].drawn if path not in tried]:
        tried.add(untried[0])
        if outcome(seed, [*without, untried[0]])[0] == kind:
            without = [*without, untried[0]]
    return without


def main():
    parser = argparse.ArgumentParser("python -m tests.random_cases", description=__doc__)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("last", type=int, help="the seed to stop before")
    parser.add_argument(
        "--without", nargs="+", default=[], metavar="FEATURE", help="such as bodies or x-/open"
    )
    parser.add_argument("--needs", metavar="FEATURE", help="skip the cases that lack it")
    parser.add_argument("--reduce", action="store_true", help="print each fault's plainest case")
    options, counts = parser.parse_args(), collections.Counter()
    warnings.simplefilter("ignore")
    for seed in range(options.first, options.last):
        if options.needs and options.needs not in drawn(seed, options.without)[0].drawn:
            continue
        kind, fault = outcome(seed, options.without)
        counts[kind] += 1
        if fault:
            print(seed, fault, flush=True)
        if fault and options.reduce:
            without = reduced(seed, options.without)
            dice, case = drawn(seed, without)
            print("  --without", *without, "\n ", outcome(seed, without)[1])
            print(f"  in {dice.dtype}, with", *dice.drawn, "\n ", case, flush=True)
    for kind, count in counts.most_common():
        print(count, kind)
    return any(kind.startswith("FAULT") for kind in counts)


if __name__ == "__main__":
    sys.exit(main())
