"""A function is known by all that decides what it does, and by nothing else."""

import os
import sys
import textwrap
from pathlib import Path

import pytest

from nn4pdes._identity.recipe import Recipe

from ..helpers import ROOT, python

IMPORTS = """
import collections, dataclasses, enum, functools, logging, os, threading, types, typing
import numpy as np, pandas, scipy.interpolate, nn4pdes
"""


def defined(source, is_one_cell=False):
    known = {"__name__": "__main__"}
    source = textwrap.dedent(source)
    for cell in [IMPORTS + source] if is_one_cell else [IMPORTS, source]:
        exec(compile(cell, f"<cell {len(cell)}>", "exec"), known)
    return known["f"]


# Each defines f, whose result at 1 depends on the digit that takes the place of $.
DECIDED = [
    "def f(t): return $ * t",
    "G = $\ndef f(t): return G * t",
    "G = $\ndef f(t): return sum(G * x for x in [t])",
    "def make(a): return lambda t: a * t\nf = make($)",
    "def f(t, a=$): return a * t",
    "def f(t, *, a=$): return a * t",
    "def g(t): return g(t - 1) if t > 0 else $\ndef f(t): return g(t)",
    "def g(a, t): return a * t\nf = functools.partial(g, $)",
    "f = functools.partial(np.add, $)",
    "A = np.zeros(9999); A[5000] = $\ndef f(t): return A.sum()",
    "T = pandas.DataFrame({'a': [$] * 99})\ndef f(t): return T.a.sum()",
    "S = nn4pdes.Series([0, 2], [0, $])\ndef f(t): return S(t)",
    "f = scipy.interpolate.CubicSpline([0, 2], [0, $])",
    "f = np.poly1d([$, 0])",
    "f = np.vectorize(lambda t: $)",
    "@functools.cache\ndef g(t): return $\ndef f(t): return g(t)",
    "@np.errstate(all='ignore')\ndef f(t): return $",
    "def twice(g):\n @functools.wraps(g)\n def h(t): return $ * g(t)\n return h\nf = twice(abs)",
    "class V:\n def __init__(s, a): s.a = a\n def __call__(s, t): return s.a\nf = V($)",
    "class V:\n a = $\n def at(s, t): return s.a\nf = V().at",
    "class U:\n def at(s): return $\nclass V(U):\n def __call__(s, t): return s.at()\nf = V()",
    "class V:\n @property\n def a(s): return $\nv = V()\ndef f(t): return v.a",
    "class V:\n __slots__ = 'a',\nv = V(); v.a = $\ndef f(t): return v.a",
    "class V:\n def set(s, a): s.a = a\nv = V(); v.set($)\nf = lambda t: [w.a for w in [v]]",
    "class V:\n def __call__(s, t): return s.a\nf = V(); f.a = $; f.lock = threading.Lock()",
    "@dataclasses.dataclass\nclass C:\n a: int = $\ndef f(t): return dataclasses.astuple(C())",
    "class P(typing.NamedTuple):\n a: int\np = P($)\ndef f(t): return p.a",
    "class E(enum.Enum):\n A = $\ndef f(t): return E.A.value",
    "N = types.SimpleNamespace(g=lambda x: x.append($))\ndef f(t):\n x = []\n N.g(x)\n return x",
    "C = {'a': $}\ndef f(t):\n C['t'] = t\n return dict(**C)",
    "C = {'a': $}\ndef f(t):\n C.update(t=t)\n return C['a']",
    "C = {'a': $}\ndef f(t):\n for k in 'ab':\n  if k in C and t > 9: C[k] = t\n return C['a']",
    "C = {'a': $, 'n': 0}\ndef f(t):\n C['n'] += 1\n return C['a']",
    "C = {1: $}\ndef f(t): return C[t]",
    "A = [0, $]\ndef f(t):\n A[t - 1] = 0\n return A[t]",
    "G = $\ndef f(t):\n global G\n if G is None: G = 5\n return G",
    "G = $\ndef f(t):\n global G\n G += t / 2\n return G",
    "G = $\ndef f(t):\n x = types.SimpleNamespace()\n x.a = G\n return x.a",
    "G = $\ndef f(t):\n x = {}\n x[t] = G\n return x",
    "N = types.SimpleNamespace(a=[$])\ndef f(t):\n x = []\n x.extend(N.a)\n return x",
    "R = nn4pdes.Region(lambda x, y: y - G); G = $\ndef f(t): return R.f(0, 0)",
    "C = nn4pdes.cases.dam_break(8, gravity=lambda t: $)\nf = lambda t: C.gravity(t)",
    "os.environ['A_SPEED'] = '$'\ndef f(t): return os.environ.get('A_SPEED')",
    "os.environ['A_SPEED'] = '$'\ndef f(t): return os.environ['A_SPEED']",
    "os.environ['A_SPEED'] = '$'\ndef g(n): return os.getenv(n)\ndef f(t): return g('A_SPEED')",
    "os.environ['A_SPEED'] = '$'\nE, N = os.environ, 'A_SPEED'\ndef f(t): return E[N]",
    "C = dict([('a', 1), ('b', 2)][:: 3 - 2 * $])\ndef f(t): return [*C.values()]",
    "C = dict([('a', 1), ('b', 2)][:: 3 - 2 * $])\ndef f(t): return [k for k in C]",
    "f = np.frompyfunc(lambda t: $, 1, 1)",
    "S = {'a', 'b', 'c', '$'}\ndef f(t): return sorted(S), t in {'x', 'y', 'z'}",
    "def g(): return $\ndef f(t): return globals()['g']()",
    "G = $\ndef f(t):\n global G\n G = G * 3\n return G",
    "G = $\ndef f(t):\n global G\n G += t + 1\n return G",
    "L = [$]\ndef f(t):\n L.append(t)\n return sum(L)",
    "L = [0] * $\ndef f(t): return len(L)",
    "C = {'a': $}\ndef f(t):\n C['b'] = C['a'] + 1\n return C['b']",
    "def f(t): return (np.sin, np.cos)[$ - 1](t)",
]


def with_digit(source, digit):
    return defined(source.replace("$", str(digit)))


def digests():
    return [Recipe(with_digit(source, digit)).digest for source in DECIDED for digit in (1, 2)]


@pytest.fixture(autouse=True)
def _keeps_environment(monkeypatch):
    monkeypatch.setenv("A_SPEED", "")


@pytest.mark.parametrize("source", DECIDED)
def test_what_changes_the_result_changes_the_digest(source):
    found = []
    for digit in (1, 2, 1):
        function = with_digit(source, digit)
        found.append((Recipe(function).digest, repr(function(1))))
    assert found[0] == found[2]
    assert found[0][0] != found[1][0]
    assert found[0][1] != found[1][1]


def test_another_process_with_another_hash_seed_agrees(monkeypatch):
    # A dataclass's methods take the globals of `__main__`, which may be pytest's own file.
    monkeypatch.delattr(sys.modules["__main__"], "__file__", raising=False)
    code = f"from {__name__} import digests; print(*digests())"
    assert python(code, cwd=ROOT, env=os.environ | {"PYTHONHASHSEED": "7"}).split() == digests()


PLAIN = """
    SPEED = 2
    def helper(x):
        if x > 9: pass
        return np.sin(x) * SPEED
    def f(t):
        values = [helper(t * k) for k in range(3)]
        return sum(values)
"""
RESTYLED = """
    UNUSED = 5


    def wave(phase: float) -> float:
        "Has a docstring."
        if phase > 9:
            pass
        return (
            np.sin(phase)  # and a comment
            * AMPLITUDE
        )

    AMPLITUDE = 2

    def f(time):
        terms = [
            wave(time * order)
            for order in range(3)
        ]
        return sum(terms)
"""


def test_layout_names_and_cells_do_not_count():
    functions = [defined(text, is_one) for text in (PLAIN, RESTYLED) for is_one in (False, True)]
    assert len({Recipe(function).digest for function in functions}) == 1


KEPT = [
    "L = []\ndef f(t):\n L.append(t)\n return t",
    "L = []\nf = lambda t: L.append(t) or t",
    "L = []\ndef f(t):\n if not L or t > L[-1]: L.append(t)\n return f'{len(L)} calls'",
    "n = 0\ndef f(t):\n global n\n n = n + 1\n return f'call {n}'",
    "L = set()\ndef f(t): L.add(t)",
    "L = {'times': []}\ndef f(t): L['times'].append(t)",
    "L = collections.defaultdict(list)\ndef f(t): L[t].append(t)",
    "L = {}\ndef f(t): L.setdefault(t, []).append(t)",
    "L = np.zeros(9)\ndef f(t): L[t] = t",
    "L = []\ndef f(t):\n global L\n L += [t]",
    "def f(t, log=[]): log.append(t)",
    "def g(log, t): log.append(t)\nf = functools.partial(g, [])",
    "n = 0\ndef f(t):\n global n\n n += 1\n return f'call {n}'",
    "def make():\n n = 0\n def f(t):\n  nonlocal n\n  n += 1\n return f\nf = make()",
    "n = [0]\ndef f(t):\n n[0] += 1\n return n[0] % 100",
    "n = collections.Counter()\ndef f(t): n[t] += 1",
    "def f(t): f.calls += 1\nf.calls = 0",
    "C = {}\ndef f(t):\n if t not in C: C[t] = t * t\n return C[t]",
    "C = {}\ndef f(t): return C.setdefault(t, t * t)",
    "C = {}\ndef f(t):\n try: return C[t]\n except KeyError: C[t] = t",
    "C = {}\ndef f(t):\n if 'a' not in C: C['a'] = np.ones(3)\n return C['a'][0]",
    "A = None\ndef f(t):\n global A\n if A is None: A = np.ones(3)\n return A[0]",
    "@functools.lru_cache\ndef f(t): return t",
    "log = logging.getLogger('a')\ndef f(t): log.info('%s', t)",
    "S = nn4pdes.Series([0, 2], [0, 1])\ndef f(t): return S(t)",
    """
    class V:
        made = 0
        def __init__(self):
            self.a, self.log, self.calls, self.cache, self.table = 1, [], 0, {}, None
        @functools.cached_property
        def b(self):
            return 2 * self.a
        def __call__(self, t):
            V.made += 1
            self.log.append(t)
            self.calls += 1
            self.last = t
            if self.table is None:
                self.table = np.ones(3)
            if t not in self.cache:
                self.cache[t] = self.b * self.table[0]
            return self.cache[t]
    f = V()
    """,
]


@pytest.mark.parametrize("source", KEPT)
def test_what_a_function_keeps_as_it_runs_does_not_count(source):
    function = defined(source)
    before = Recipe(function).digest
    function(1)
    function(2)
    assert Recipe(function).digest == before


@pytest.mark.parametrize(
    "source",
    [
        "import tools\ndef f(t): return tools.speed(t)",
        "from tools import speed\ndef f(t): return speed(t)",
        "import tools\ndef f(t): return getattr(tools, 'speed')(t)",
        "import importlib\ndef f(t): return importlib.import_module('tools').speed(t)",
        "def f(t):\n from tools import speed\n return speed(t)",
    ],
)
def test_the_users_modules_are_followed(source, monkeypatch):
    monkeypatch.syspath_prepend(".")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("tools.py").write_text("import units\ndef speed(t): return units.KNOT * t")
    found = []
    for text in ("KNOT = 0.5", "# Metres a second.\n\nKNOT = 0.5", "KNOT = 0.514"):
        Path("units.py").write_text(text)
        found.append(Recipe(defined(source)).digest)
        for name in ("tools", "units"):
            sys.modules.pop(name, None)
    assert found[0] == found[1] != found[2]


def test_a_file_is_named_when_a_method_of_a_new_path_reads_it():
    Path("speed.txt").write_text("2")
    assert Recipe(lambda t: float(Path("speed.txt").read_text())).files() == ["speed.txt"]
