import os
import subprocess
import sys
import threading

from subdivkit.kernels.runtime import threads

_LATE_WORKER = """
import threading
from subdivkit.kernels.runtime import threads
threads.thread_count = lambda: 3
def late():
    threading.main_thread().join()
    done = []
    threads.in_chunks(100, 10, lambda start, stop: done.extend(range(start, stop)))
    print(sum(done))
threading.Thread(target=late).start()
"""


def test_no_thread_stays_after_stopping_and_work_starts_them_again(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 3)
    for _ in range(2):
        done = []
        threads.in_chunks(100, 10, lambda start, stop, done=done: done.extend(range(start, stop)))
        assert sorted(done) == list(range(100))
        threads.stop()
        assert not [thread for thread in threading.enumerate() if "subdivkit" in thread.name]


def test_a_worker_may_outlive_the_main_thread():
    variables = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path[1:])}
    assert subprocess.check_output([sys.executable, "-c", _LATE_WORKER], env=variables) == b"4950\n"
