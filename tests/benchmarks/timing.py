"""Processor time, as the best of a few tries, so that a busy machine matters little."""

import os
import subprocess
import sys
import tempfile
import time

# A child's peak memory counts its parent's, so a small process starts it.
LAUNCHER = """
import os, sys
def once():
    silent = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    child = os.posix_spawn(sys.argv[2], sys.argv[2:], os.environ, file_actions=silent)
    _, status, usage = os.wait4(child, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss
print(*min(once() for _ in range(int(sys.argv[1]))))
"""


def seconds(work, tries=3):
    def once():
        begin = time.process_time()
        work()
        return time.process_time() - begin

    return min(once() for _ in range(tries))


def per_step(run, few, many):
    """The cost of one more step, without the cost of setting up."""
    return (seconds(lambda: run(many)) - seconds(lambda: run(few))) / (many - few)


def process(arguments, tries=3):
    """A whole process's time and peak memory, with bytecode cached as it is once installed."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        launch = [sys.executable, "-c", LAUNCHER, str(tries + 1), *arguments]
        return [*map(float, subprocess.check_output(launch, env=environment).split())]
