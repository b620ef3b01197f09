import subprocess
import sys
import time

from derive.bounded import bounded, uninterrupted

_SLOW_FINALISER = """
from derive.bounded import bounded
class Slow:
    def __del__(self):
        while True: pass
class Broken:
    def __del__(self):
        raise KeyError("a real fault")
def work():
    Slow()
    while True: pass
print(bounded(work, 0.05))
Broken()
"""


def test_a_limit_that_lands_in_a_finaliser_is_silent_and_still_ends_the_work():
    ran = subprocess.run(
        [sys.executable, "-c", _SLOW_FINALISER], capture_output=True, text=True, timeout=60
    )
    assert ran.stdout.strip() == "None"
    assert "OutOfTime" not in ran.stderr
    assert "a real fault" in ran.stderr


def test_a_limit_waits_for_an_uninterrupted_step():
    finished = []

    def work():
        with uninterrupted():
            end = time.process_time() + 0.3
            while time.process_time() < end:
                pass
            finished.append(True)
        while True:
            pass

    assert (bounded(work, 0.05), finished) == (None, [True])
