"""Time limits and forked stages."""

import hashlib
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from derive.bounded import bounded

linux = pytest.mark.skipif(sys.platform != "linux", reason="forks, and reads a thread's clock")


@linux
def test_a_limit_does_not_count_the_work_of_other_threads():
    def busy():
        while time.thread_time() < 0.4:
            hashlib.sha256(bytes(10**6))

    def wait():
        other = threading.Thread(target=busy)
        other.start()
        while other.is_alive():
            other.join(0.02)
        return "finished"

    assert bounded(wait, 0.1) == "finished"
    assert bounded(lambda: all(True for _ in iter(int, 1)), 0.1) is None


_PARENT = """
import multiprocessing, time
from derive.job.stages import Stages
with Stages(None) as stages:
    stages._forks = True
    stages.start("waiting", lambda: time.sleep(60))
    print(multiprocessing.active_children()[0].pid, flush=True)
    time.sleep(60)
"""


@linux
def test_a_forked_stage_ends_with_a_parent_that_is_killed():
    with subprocess.Popen([sys.executable, "-c", _PARENT], stdout=subprocess.PIPE) as parent:
        child = int(parent.stdout.readline())
        parent.kill()

    def is_running():
        try:
            return Path(f"/proc/{child}/stat").read_text().rpartition(") ")[2][0] != "Z"
        except OSError:
            return False

    for _ in range(200):
        if not is_running():
            return
        time.sleep(0.1)
    os.kill(child, signal.SIGKILL)
    pytest.fail("the child outlived its parent")
