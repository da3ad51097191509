"""Runs the unit test programs and the end-to-end tests of one build, and ends with `N passed, N failed`."""
import argparse
import collections
import contextlib
import functools
import multiprocessing
import os
import re
import subprocess
import sys
import time
import unittest
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

TESTS = Path(__file__).resolve().parent
PROGRAM_SECONDS = 1200
PROGRAMS_WITH_POSTGRES = {"test_queue"}

# `run` returns (passed, failed, what to print).
Job = collections.namedtuple("Job", "group run uses_postgres")
jobs = []


def run_program(program):
    """A crash, a hang or a run of no tests counts as a failure."""
    try:
        done = subprocess.run([program], cwd=TESTS.parent, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                              errors="replace", timeout=PROGRAM_SECONDS,
                              env={**os.environ, "CMOCKA_MESSAGE_OUTPUT": "TAP"})
    except (OSError, subprocess.TimeoutExpired) as why:
        return 0, 1, f"{why}\n"
    passed = len(re.findall(r"^ok \d+", done.stdout, re.MULTILINE))
    failed = len(re.findall(r"^not ok \d+", done.stdout, re.MULTILINE))
    planned = sum(map(int, re.findall(r"^1\.\.(\d+)$", done.stdout, re.MULTILINE)))
    if done.returncode == 0 and passed > 0 and passed == planned:
        return passed, failed, ""
    ending = f"{program.name} exited with {done.returncode} after {passed + failed} of {planned} tests\n"
    return passed, max(failed, 1), done.stdout + ending


def run_case(case):
    """A test counts once, however many of its subtests fail. A skip is a failure."""
    result = unittest.TestResult()
    unittest.TestSuite([case]).run(result)
    faults = result.errors + result.failures + result.skipped
    return int(not faults), int(bool(faults)), "".join(f"---- {where}\n{trace}\n" for where, trace in faults)


def cases_of(suite):
    for item in suite:
        yield from cases_of(item) if isinstance(item, unittest.TestSuite) else [item]


def find_jobs(build, wanted):
    """The programs come first, since the longest jobs are among them. A module that cannot be loaded is a job too."""
    for source in sorted((TESTS / "unit").glob("test_*.c")):
        if wanted(f"unit/{source.stem}"):
            yield Job(f"unit/{source.stem}", functools.partial(run_program, build / "tests" / source.stem),
                      source.stem in PROGRAMS_WITH_POSTGRES)
    for source in sorted((TESTS / "e2e").glob("test_*.py")):
        for case in cases_of(unittest.defaultTestLoader.discover(str(TESTS / "e2e"), pattern=source.name)):
            if wanted(f"e2e/{case.id()}"):
                yield Job(f"e2e/{source.stem}", functools.partial(run_case, case),
                          getattr(case, "uses_postgres", False))


def run_job(index):
    began = time.monotonic()
    return index, *jobs[index].run(), time.monotonic() - began


def run_jobs(processes):
    """Prints each group as it ends, and returns the totals. The processes inherit `jobs`."""
    left = collections.Counter(job.group for job in jobs)
    passes, failures, seconds = collections.Counter(), collections.Counter(), collections.Counter()
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("fork"))
    try:
        for future in as_completed([pool.submit(run_job, index) for index in range(len(jobs))]):
            index, passed, failed, text, took = future.result()
            group = jobs[index].group
            for counter, value in (passes, passed), (failures, failed), (seconds, took), (left, -1):
                counter[group] += value
            if not left[group]:
                text += (f"{'FAIL' if failures[group] else 'ok':5}{group} "
                         f"({passes[group]}/{passes[group] + failures[group]}, {seconds[group]:.1f} s)\n")
            print(text, end="", flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    return sum(passes.values()), sum(failures.values())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"))
    parser.add_argument("--jobs", type=int, default=min(len(os.sched_getaffinity(0)) + 1, 8), help="tests at once")
    parser.add_argument("words", nargs="*", help="run only what has one of these in its name")
    args = parser.parse_args()
    os.environ["TEST_BUILD"] = str(args.build.resolve())
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")  # else each test's idle threads spin on the others' CPUs
    sys.path.insert(0, str(TESTS / "e2e"))
    import postgres

    jobs.extend(find_jobs(args.build.resolve(), lambda name: any(word in name for word in args.words or [""])))
    with contextlib.ExitStack() as stack:
        if any(job.uses_postgres for job in jobs):
            os.environ["TEST_POSTGRES"] = stack.enter_context(postgres.Cluster()).url
        passed, failed = run_jobs(args.jobs)
    print(f"{passed} passed, {failed} failed")
    return 0 if passed and not failed else 1


if __name__ == "__main__":
    sys.exit(main())
