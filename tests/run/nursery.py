"""Dask schedulers and workers on loopback, in processes of their own.

Importing takes seconds, so one process does that, and forks the others. Windows cannot fork.
"""

import asyncio
import contextlib
import functools
import json
import multiprocessing
import os
import subprocess
import sys

import dask
import distributed
import psutil

import peac_bench as pb
from peac_bench._run import local_workers
from tests.support import ROOT, WINDOWS, python, wait_until

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}
UNINSTALL = "sys.modules.update({name: None for name in sys.modules if name.startswith('peac_')})"


class Cluster:
    """Its processes work in a folder that the caller does not use."""

    def __init__(self, nursery, folder, stack):
        self._nursery, self._folder, self._stack = nursery, folder, stack
        file = folder / "scheduler.json"
        self.scheduler = self._start(UNINSTALL)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = distributed.Client(self.address, set_as_default=False, timeout=20)
        stack.callback(self.client.close)

    def add_workers(self, count, setup="", per_process=1):
        """Return the ids of their processes, which execute `setup`, once they have joined."""
        known = self.client.nthreads().keys()
        started = [
            self._start(setup, self.address, per_process) for _ in range(count // per_process)
        ]
        wait_until(lambda: len(self.client.nthreads().keys() - known) >= count)
        return started

    def _start(self, setup, address=None, workers=0):
        order = json.dumps([str(self._folder), setup, address, workers])
        print(order, file=self._nursery.stdin, flush=True)
        process = int(self._nursery.stdout.readline())
        self._stack.callback(kill, process)
        return process


def kill(process):
    """The nursery reaps no child, so an id cannot have passed to another process."""
    with contextlib.suppress(psutil.NoSuchProcess):
        psutil.Process(process).kill()


@contextlib.contextmanager
def open_nursery():
    program = "from tests.run.nursery import serve; serve()"
    with python("-c", program, cwd=ROOT, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as own:
        yield own


@contextlib.contextmanager
def open_cluster(nursery, folder):
    with contextlib.ExitStack() as stack:
        yield Cluster(nursery, folder, stack)


def serve():
    """Start a process for each line of standard input, and print its id."""
    nursery, sys.path[0], children = os.getpid(), str(ROOT), []
    if not WINDOWS:
        _warm_up()
    for line in sys.stdin:
        order = nursery, *json.loads(line)
        if WINDOWS:
            children.append(multiprocessing.Process(target=_grow_up, args=order, daemon=True))
            children[-1].start()
            print(children[-1].pid, flush=True)
        elif child := os.fork():
            print(child, flush=True)
        else:
            _grow_up(*order)


@functools.cache
def _warm_up():
    pb.run(pb.Scan(theta=1, estimators="ellipse-algebraic", replications=2), workers=1)
    # Idle nodes would spend more on watching themselves than the tests do on their work.
    quiet = {"worker.profile.enabled": False, "admin.tick.interval": "2s"}
    quiet["admin.system-monitor.interval"] = "60s"
    dask.config.set({f"distributed.{name}": value for name, value in quiet.items()})


def _grow_up(nursery, folder, setup, address, workers):
    try:
        local_workers._end_with_caller(nursery)
        _warm_up()
        os.chdir(folder)
        exec(setup)
        asyncio.run(_live(address, workers))
    finally:
        os._exit(0)


async def _live(address, workers):
    if address:
        options = {"nthreads": 1, "memory_limit": 0, "local_directory": "."} | LOOPBACK
        nodes = [await distributed.Worker(address, **options) for _ in range(workers)]
    else:
        nodes = [await distributed.Scheduler(port=0, scheduler_file="scheduler.json", **LOOPBACK)]
    for node in nodes:
        await node.finished()
