import os
import signal
import subprocess
import sys

import pytest

from h2plant import InputError
from h2plant.support.limits import refuse_above
from h2plant.support.second_process import end_second_process, second_process, start_apart


def test_tasks_run_there_inside_the_block_and_here_outside_it():
    with second_process():
        start_apart(os.write, 1, b"this must not get into the answers")
        large, there = start_apart(bytes, 5_000_000), start_apart(os.getpid)
        assert there() != os.getpid() and large() == bytes(5_000_000)
    assert start_apart(os.getpid)() == os.getpid()


def test_an_error_is_raised_here_and_later_tasks_go_on():
    with second_process():
        with pytest.raises(InputError, match="The count is 2; the limit is 1"):
            start_apart(refuse_above, "The count", 2, 1, "")()
        assert start_apart(os.getpid)() != os.getpid()


def test_the_work_is_done_here_if_the_process_dies_is_ended_or_cannot_start(monkeypatch):
    with second_process():
        os.kill(start_apart(os.getpid)(), signal.SIGTERM)
        assert start_apart(os.getpid)() == os.getpid()
    with second_process():
        end_second_process()
        assert start_apart(os.getpid)() == os.getpid()
    monkeypatch.setattr(sys, "executable", "no-such-python")
    with second_process():
        assert start_apart(os.getpid)() == os.getpid()


def test_it_ends_when_its_pipe_closes_as_when_the_parent_is_killed():
    command = [sys.executable, "-c", "from h2plant.support.second_process import serve; serve()"]
    assert subprocess.run(command, input=b"", timeout=60, check=False).returncode == 0
