"""A script's cached loaders reach the workers, and hide no change."""

import threading
from pathlib import Path

import pytest

from nn4pdes import CaseError, sweep

from .test_changes import swept

SCRIPT = """
import functools, io, pathlib, nn4pdes
def read(n): return int(pathlib.Path(f"{n}.txt").read_text())
@functools.cache
def table(n): return table(n - 1) if n > 1 else GAIN * read(n)
class Rig:
    n = 1
    @functools.cached_property
    def table(self): return GAIN * read(self.n)
    def run(self, k): return {"a": self.table}
loader = functools.lru_cache(2)(read)
case = nn4pdes.Case(nn4pdes.Grid((4, 4), (1, 1)), gravity=lambda t: loader(1))
rig = Rig()
def work(k): return {"a": table(2) + rig.run(k)["a"] + case.gravity(0)}
"""


def script(gain, value):
    Path("1.txt").write_text(str(value))
    exec(SCRIPT.replace("GAIN", str(gain)), known := {"__name__": "__main__"})
    return known


def test_workers_get_cached_loaders_and_follow_their_edits():
    for gain, value in ((1, 2), (1, 3), (2, 3)):
        result = sweep(script(gain, value)["work"], {"k": [1, 2]}, folder="kept", workers=1)
        assert result["a"].values.tolist() == [(2 * gain + 1) * value] * 2


@pytest.mark.parametrize("source", ["rig.run", "lambda k: {'a': table(1)}"])
def test_a_cache_that_was_filled_before_the_sweep(source):
    found = []
    for value in (2, 3, 3):
        function = eval(source, script(1, value))
        function(1)
        found.append(swept(function))
    assert found == [([2], 1), ([3], 1), ([3], 0)]


def test_a_file_in_memory_counts_by_its_content():
    for value in (2, 3):
        known = script(1, 1)
        known["text"] = known["io"].StringIO(str(value))
        assert swept(eval("lambda k: {'a': int(text.getvalue())}", known)) == ([value], 1)


def test_what_cannot_be_sent_is_refused():
    lock = threading.Lock()
    with pytest.raises(CaseError, match="cannot be sent to a worker.*lock"):
        sweep(lambda k: {"a": lock.locked()}, {"k": [1]}, workers=1)
