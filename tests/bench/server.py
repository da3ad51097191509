"""Measures a server of its own on loopback: lost jobs, throughput beside the command line, the time of a status
request under full load, and memory during a large upload. `make bench-server` runs it. Exits 1 if a bar is missed."""
import argparse
import contextlib
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Iterator, Optional

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))
import postgres  # noqa: E402
from harness import BUILD, PROGRAM, Reply, Server, environment  # noqa: E402

MIB = 1 << 20
PROBE_PAUSE_SECONDS = 0.05
MOST_SECONDS = 3600


def encode_files(folder: Path, count: int, cpus: int, options: argparse.Namespace) -> tuple[float, bytes]:
    """The command line at its best: a process for each CPU, with one thread and its share of the files. Returns the
    seconds, and the result."""
    with tempfile.TemporaryDirectory(dir=folder) as place:
        names = [f"{number}{options.mesh.suffix}" for number in range(count)]
        for name in names:
            Path(place, name).write_bytes(options.mesh.read_bytes())
        os.sync()
        began = time.monotonic()
        runs = [subprocess.Popen([PROGRAM, "encode", *names[share::cpus], "-o", "out/", "--threads", "1", "--tolerance",
                                  options.tolerance], cwd=place, env=environment(), stdout=subprocess.DEVNULL)
                for share in range(min(cpus, count))]
        if any([run.wait(MOST_SECONDS) for run in runs]):
            sys.exit("the command line failed")
        return time.monotonic() - began, Path(place, "out", "0.qpz").read_bytes()


class Load:
    """Each client posts a file, waits for its result, and goes on to the next."""

    def __init__(self, server: Server, options: argparse.Namespace, wanted: bytes) -> None:
        self.server, self.options, self.wanted = server, options, wanted
        self.mesh = options.mesh.read_bytes()
        self.posted: list[str] = []
        self.right: list[str] = []
        self.status_ms: list[float] = []
        self.deadline = time.monotonic() + MOST_SECONDS
        self.ended = threading.Event()

    def run_job(self, _: int) -> None:
        job_id = self.server.submit(self.mesh, f"tolerance={self.options.tolerance}&reuse=false")
        self.posted.append(job_id)
        reply = self.server.result(job_id)
        while reply.status == 409 and reply.json["code"] == "not_ready" and time.monotonic() < self.deadline:
            reply = self.server.result(job_id)
        if reply.body == self.wanted:
            self.right.append(job_id)

    def probe(self, workers: int) -> None:
        """Asks after one job and another, whenever more are unfinished than there are workers."""
        with contextlib.closing(self.server.connect()) as connection:
            while not self.ended.wait(PROBE_PAUSE_SECONDS):
                if len(self.posted) - len(self.right) > workers:
                    began = time.monotonic()
                    connection.request("GET", f"/v1/jobs/{self.posted[len(self.status_ms) % len(self.posted)]}")
                    if Reply.of(connection.getresponse()).status != 200:
                        raise RuntimeError("a status request failed")
                    self.status_ms.append(1000 * (time.monotonic() - began))

    def run(self, jobs: int, workers: int) -> float:
        self.ended.clear()
        with ThreadPoolExecutor(self.options.clients + 1) as pool:
            probing = pool.submit(self.probe, workers)
            began = time.monotonic()
            try:
                list(pool.map(self.run_job, range(jobs)))
            finally:
                self.ended.set()
            probing.result()
            return time.monotonic() - began


def upload(server: Server, size: int) -> tuple[float, float]:
    """Returns the seconds, and the most megabytes that the server has had in memory since its start."""
    block = os.urandom(MIB)
    began = time.monotonic()
    reply = server.call("POST", "/v1/jobs", (block for _ in range(size // MIB)), {"Content-Length": str(size)})
    seconds = time.monotonic() - began
    if reply.status != 202 or reply.json["input"]["bytes"] != size:
        sys.exit(f"the upload failed: {reply.body!r}")
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return seconds, int(re.findall(r"VmHWM:\s+(\d+) kB", status)[0]) * 1024 / 1e6


@contextlib.contextmanager
def serving(folder: Path, url: Optional[str], *flags: object) -> Iterator[Server]:
    server = Server(folder, flags, {"QUADPRESS_DATABASE": url or ""})
    try:
        server.await_port()
        yield server
    finally:
        server.stop()


def foreign_cpu_seconds() -> float:
    """Rises with the CPU time of the whole machine, less that of this process and of its children that have ended."""
    ticks = [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]
    return (sum(ticks) - ticks[3] - ticks[4]) / os.sysconf("SC_CLK_TCK") - sum(os.times()[:4])


def judge(holds: bool, text: str) -> bool:
    print(f"{'ok' if holds else 'SHORT':6}{text}", flush=True)
    return holds


def measure_jobs(folder: Path, url: Optional[str], options: argparse.Namespace) -> list[bool]:
    """The server and the command line take turns, so that a drift in the machine's speed meets both."""
    turns = [len(range(turn, options.jobs, options.turns)) for turn in range(min(options.turns, options.jobs))]
    served, alone = [], []
    with serving(folder, url) as server:
        cpus = int(server.metrics()["cpus"])
        load = Load(server, options, encode_files(folder, 1, cpus, options)[1])
        for jobs in turns:
            served.append(load.run(jobs, cpus))
            alone.append(encode_files(folder, jobs, cpus, options)[0])
    seconds, shares = sum(served), [theirs / ours for theirs, ours in zip(alone, served)]
    times = sorted(load.status_ms)
    p50, p99 = times[len(times) // 2], times[len(times) * 99 // 100]
    lost, share = options.jobs - len(set(load.right)), sum(alone) / seconds
    return [judge(lost == 0, f"{options.jobs} jobs from {options.clients} clients, {cpus} CPUs: {lost} lost or wrong"),
            judge(p99 < 20, f"status with every worker busy: median {p50:.1f} ms, p99 {p99:.1f} ms, longest "
                            f"{times[-1]:.1f} ms, of {len(times)} (bar: p99 under 20)"),
            judge(share >= 0.9, f"jobs a second: {options.jobs / seconds:.2f}, which is {share:.1%} of the command "
                                f"line's {options.jobs / sum(alone):.2f}; single turns gave {min(shares):.0%} to "
                                f"{max(shares):.0%} (bar: 90%)")]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--turns", type=int, default=10, help="the jobs come in so many batches")
    parser.add_argument("--clients", type=int, default=64)
    parser.add_argument("--mesh", type=Path, default=BUILD / "sample.ply")
    parser.add_argument("--tolerance", default="0.002")
    parser.add_argument("--postgres", action="store_true", help="start a PostgreSQL for the queue, on the same CPUs")
    options = parser.parse_args()
    print(f"{options.mesh.name} at a tolerance of {options.tolerance}", flush=True)
    began, foreign = time.monotonic(), foreign_cpu_seconds()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="quadpress-bench-", dir=BUILD)))
        url = stack.enter_context(postgres.Cluster(durable=True)).url if options.postgres else None
        verdicts = measure_jobs(folder, url, options)
        with serving(folder, url, "--workers", 0) as server:
            seconds, megabytes = upload(server, 1024 * MIB)
        verdicts.append(judge(megabytes < 64, f"1 GiB uploaded in {seconds:.1f} s: the server's peak memory was "
                                              f"{megabytes:.1f} MB (bar: under 64)"))
    print(f"Other processes kept {(foreign_cpu_seconds() - foreign) / (time.monotonic() - began):.1f} CPUs busy")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
