"""Runs the program as a user would: in a folder of its own, with servers only on loopback ports that they pick."""
import collections
import functools
import http.client
import json
import os
import re
import select
import signal
import socket
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

from meshes import PEBBLE

BUILD = Path(os.environ.get("TEST_BUILD", "build")).resolve()
PROGRAM = BUILD / "quadpress"
TOLERANCE = 0.005
# Only a hang gets this far: no test depends on how fast the machine is.
PATIENCE_SECONDS = 120


def environment(extra=None):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("QUADPRESS_")}
    return {**inherited, **(extra or {})}


def eventually(condition, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting until {what}")
        time.sleep(0.01)
    return value


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


@functools.lru_cache(maxsize=None)
def packed_pebble():
    """What the command line makes of the pebble, and so what every other way in must make."""
    return subprocess.run([PROGRAM, "encode", "-", "-o", "-", "--tolerance", str(TOLERANCE)], input=PEBBLE, check=True,
                          stdout=subprocess.PIPE, env=environment(), timeout=PATIENCE_SECONDS).stdout


class Reply(collections.namedtuple("Reply", "status headers body")):
    @classmethod
    def of(cls, response):
        return cls(response.status, response.headers, response.read())

    @property
    def json(self):
        return json.loads(self.body.decode("utf-8"))


class Server:
    def __init__(self, folder, flags, env):
        self.data = folder / "quadpress-data"
        with tempfile.NamedTemporaryFile(dir=folder, suffix=".log", delete=False) as log:
            self.log_path = Path(log.name)
            self.process = subprocess.Popen([PROGRAM, "serve", "--listen", "127.0.0.1:0", *map(str, flags)], cwd=folder,
                                            stdout=subprocess.PIPE, stderr=log, env=environment(env))

    def await_port(self):
        with self.process.stdout as stdout:
            line = stdout.readline() if select.select([stdout], [], [], PATIENCE_SECONDS)[0] else b""
        found = re.fullmatch(rb"listening on http://127\.0\.0\.1:(\d+)\n", line)
        assert found, f"the server did not start: {line!r} {self.log}"
        self.port = int(found[1])
        self.url = f"http://127.0.0.1:{self.port}"

    @property
    def log(self):
        return self.log_path.read_bytes().decode("utf-8")

    def stop(self, how=signal.SIGTERM):
        """Anything but a clean exit, which includes a sanitizer's finding, fails the test."""
        if self.process.returncode is not None:
            return
        self.process.send_signal(how)
        try:
            code = self.process.wait(PATIENCE_SECONDS)
        finally:
            self.process.kill()
        assert code == (-how if how == signal.SIGKILL else 0), f"the server ended with {code}:\n{self.log}"

    def connect(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_SECONDS)

    def begin(self, method, path, body=None, headers=None):
        """Sends a request, and returns the function that waits for its reply."""
        connection = self.connect()
        connection.request(method, path, body, headers or {})

        def finish():
            try:
                return Reply.of(connection.getresponse())
            finally:
                connection.close()

        return finish

    def call(self, method, path, body=None, headers=None):
        return self.begin(method, path, body, headers)()

    def raw_socket(self, data):
        client = socket.create_connection(("127.0.0.1", self.port), PATIENCE_SECONDS)
        client.sendall(data)
        return client

    def submit(self, body=PEBBLE, query=f"tolerance={TOLERANCE}"):
        reply = self.call("POST", f"/v1/jobs?{query}", body)
        assert reply.status == 202, reply
        return reply.json["id"]

    def job(self, job_id):
        return self.call("GET", f"/v1/jobs/{job_id}").json

    def outcome(self, job_id):
        return self.call("GET", f"/v1/jobs/{job_id}?wait={PATIENCE_SECONDS - 10}").json

    def result(self, job_id):
        return self.call("GET", f"/v1/jobs/{job_id}/result?wait={PATIENCE_SECONDS - 10}")

    def files(self):
        return sorted(path.name for path in self.data.glob("*/*"))

    def worker(self, job_id, attempt=1):
        """The process id of an attempt, once it has got as far as reading its input."""
        pattern = rf"job {job_id} started: attempt {attempt}, process (\d+)"
        pid = int(eventually(lambda: re.search(pattern, self.log), "the worker starts")[1])
        eventually(lambda: self.job(job_id)["progress"]["stage"] == "read", "the worker reads")
        return pid


class Case(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory(prefix="quadpress-test-")
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def write(self, name, data):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
        return path

    def read(self, name):
        return (self.folder / name).read_bytes()

    def listing(self):
        return sorted(str(path.relative_to(self.folder)) for path in self.folder.rglob("*"))

    def quadpress(self, *words, code=0, env=None, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        done = subprocess.run([PROGRAM, *map(str, words)], cwd=self.folder, env=environment(env),
                              timeout=PATIENCE_SECONDS, **options)
        self.assertEqual(done.returncode, code, done.stderr)
        return done

    def assert_refused(self, words, code, cause, **options):
        """The command fails with `code`, names the cause, and leaves the folder as it was."""
        before = self.listing()
        done = self.quadpress(*words, code=code, **options)
        self.assertIn(cause, done.stderr.decode())
        self.assertEqual(done.stdout, b"")
        self.assertEqual(self.listing(), before)

    def serve(self, *flags, env=None):
        server = Server(self.folder, flags, env)
        self.addCleanup(server.stop)
        server.await_port()
        return server

    def assert_problem(self, reply, status, code, cause=""):
        self.assertEqual(reply.status, status, reply.body)
        self.assertEqual(reply.headers["Content-Type"], "application/problem+json")
        self.assertEqual((reply.json["status"], reply.json["code"]), (status, code))
        self.assertIn(cause, reply.json["detail"])
