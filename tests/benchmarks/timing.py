"""Processor time, as the best of a few tries, so that a busy machine matters little."""

import os
import subprocess
import time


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
    """A whole process's time and its peak memory."""

    def once():
        child = subprocess.Popen(arguments, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        assert child.returncode == 0
        return usage.ru_utime + usage.ru_stime, usage.ru_maxrss

    return min(once() for _ in range(tries))
