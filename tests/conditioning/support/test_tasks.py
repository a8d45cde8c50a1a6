import os

import pytest

from conditioning.support.tasks import Runner

pytestmark = pytest.mark.slow


def test_restarted_workers_are_new_processes_and_give_the_same():
    def square(number):
        return number**2, os.getpid()

    runner = Runner(2)
    before, old = zip(*runner.collect("", square, range(4)), strict=True)
    runner.restart_workers()
    after, new = zip(*runner.collect("", square, range(4)), strict=True)
    assert before == after == (0, 1, 4, 9)
    assert set(old).isdisjoint(new)
