"""Runs the unit test programs and the end-to-end tests of one build, and ends with `N passed, N failed`."""
import argparse
import os
import re
import subprocess
import sys
import unittest
from pathlib import Path

TESTS = Path(__file__).resolve().parent
PROGRAM_SECONDS = 600


def run_program(program):
    """Returns (passed, failed). A crash, a hang or a run of no tests counts as a failure."""
    try:
        done = subprocess.run([program], cwd=TESTS.parent, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                              errors="replace", timeout=PROGRAM_SECONDS,
                              env={**os.environ, "CMOCKA_MESSAGE_OUTPUT": "TAP"})
    except (OSError, subprocess.TimeoutExpired) as why:
        print(why)
        return 0, 1
    passed = len(re.findall(r"^ok \d+", done.stdout, re.MULTILINE))
    failed = len(re.findall(r"^not ok \d+", done.stdout, re.MULTILINE))
    planned = sum(map(int, re.findall(r"^1\.\.(\d+)$", done.stdout, re.MULTILINE)))
    if done.returncode != 0 or passed == 0 or passed != planned:
        print(f"{done.stdout}{program.name} exited with {done.returncode} after {passed + failed} of {planned} tests")
        failed = max(failed, 1)
    return passed, failed


def cases_of(suite):
    for item in suite:
        yield from cases_of(item) if isinstance(item, unittest.TestSuite) else [item]


def run_module(name, wanted):
    """Returns (passed, failed). A test counts once, however many of its subtests fail; a skip is a failure."""
    passed = failed = 0
    for case in cases_of(unittest.defaultTestLoader.discover(str(TESTS / "e2e"), pattern=name)):
        if not wanted(f"e2e/{case.id()}"):
            continue
        result = unittest.TestResult()
        case.run(result)
        faults = result.errors + result.failures + result.skipped
        for where, trace in faults:
            print(f"---- {where}\n{trace}")
        passed, failed = passed + (not faults), failed + bool(faults)
    return passed, failed


def run_all(build, wanted):
    for source in sorted((TESTS / "unit").glob("test_*.c")):
        if wanted(f"unit/{source.stem}"):
            yield f"unit/{source.stem}", run_program(build / "tests" / source.stem)
    for source in sorted((TESTS / "e2e").glob("test_*.py")):
        yield f"e2e/{source.stem}", run_module(source.name, wanted)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"))
    parser.add_argument("words", nargs="*", help="run only what has one of these in its name")
    args = parser.parse_args()
    os.environ["TEST_BUILD"] = str(args.build.resolve())

    total_passed = total_failed = 0
    for name, (passed, failed) in run_all(args.build.resolve(), lambda n: any(w in n for w in args.words or [""])):
        if passed or failed:
            print(f"{'FAIL' if failed else 'ok':5}{name} ({passed}/{passed + failed})", flush=True)
        total_passed, total_failed = total_passed + passed, total_failed + failed
    print(f"{total_passed} passed, {total_failed} failed")
    return 0 if total_passed and not total_failed else 1


if __name__ == "__main__":
    sys.exit(main())
