"""Real `dask scheduler` and `dask worker` processes on loopback, for the tests and a benchmark."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).parents[1]
QUIET = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Processes:
    """They run in a folder of their own, where none of a study's files are."""

    def __init__(self, folder):
        self.folder, self.started = Path(folder), []

    def start_scheduler(self):
        note = self.folder / "scheduler.json"
        self.scheduler = self._start(ROOT, "scheduler", "--port", "0", "--scheduler-file", note)
        self.address = self._wait_for(self.scheduler, lambda: json.loads(note.read_text())["address"])

    def start_worker(self, software=ROOT, threads=1):
        """With no nanny, so that one which is killed stays dead. Returns once it has joined."""
        worker = self._start(software, "worker", self.address, "--no-nanny", "--nthreads", str(threads))
        self._wait_for(worker, lambda: "Registered to" in worker.log.read_text())
        return worker

    def _start(self, software, *arguments):
        log = self.folder / f"{len(self.started)}.log"
        with log.open("w") as file:
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *QUIET],
                cwd=self.folder,
                env=os.environ | {"PYTHONPATH": str(software), "DASK_TEMPORARY_DIRECTORY": str(self.folder)},
                stdout=file,
                stderr=file,
            )
        process.log = log
        self.started.append(process)
        return process

    def _wait_for(self, process, found):
        deadline = time.monotonic() + 120
        while process.poll() is None and time.monotonic() < deadline:
            with suppress(OSError, ValueError):
                if answer := found():
                    return answer
            time.sleep(0.1)
        raise RuntimeError(f"Dask did not start:\n{process.log.read_text()}")


@contextmanager
def running(folder, workers=()):
    """`workers` gives the threads of each."""
    processes = Processes(folder)
    try:
        processes.start_scheduler()
        for threads in workers:
            processes.start_worker(threads=threads)
        yield processes
    finally:
        for process in processes.started:
            process.kill()
            process.wait()
