"""Runs the program as a user would: in a folder of its own, with servers only on loopback ports that they pick."""
import collections
import contextlib
import functools
import http.client
import json
import os
import re
import select
import signal
import socket
import ssl
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

import postgres
from meshes import PEBBLE

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("TEST_BUILD", "build")).resolve()
PROGRAM = BUILD / "quadpress"
TOLERANCE = 0.005
# Only a hang gets this far: no test depends on how fast the machine is.
PATIENCE_SECONDS = 120
# A server's tests should not wait for its defaults, nor depend on the room on the disk.
SERVER_SETTINGS = {"QUADPRESS_RETRY_DELAY": "0", "QUADPRESS_STOP_GRACE": "0", "QUADPRESS_MIN_FREE": "0"}


def environment(extra=None):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("QUADPRESS_")}
    return {**inherited, **(extra or {})}


def eventually(condition, what):
    """`what` is for the message: a text, or a function that gives one."""
    deadline, pause = time.monotonic() + PATIENCE_SECONDS, 0.005
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting until {what() if callable(what) else what}")
        time.sleep(pause)
        pause = min(1.3 * pause, 0.1)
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
        self.headers = {}  # go with every request
        self.authority = None  # the certificate to trust, if the server speaks HTTPS
        with tempfile.NamedTemporaryFile(dir=folder, suffix=".log", delete=False) as log:
            self.log_path = Path(log.name)
            self.process = subprocess.Popen([PROGRAM, "serve", "--listen", "127.0.0.1:0", *map(str, flags)], cwd=folder,
                                            stdout=subprocess.PIPE, stderr=log,
                                            env=environment({**SERVER_SETTINGS, **(env or {})}))

    def await_port(self):
        with self.process.stdout as stdout:
            line = stdout.readline() if select.select([stdout], [], [], PATIENCE_SECONDS)[0] else b""
        found = re.fullmatch(rb"listening on (https?://127\.0\.0\.1:(\d+))\n", line)
        assert found, f"the server did not start: {line!r} {self.log}"
        self.url, self.port = found[1].decode(), int(found[2])

    @property
    def log(self):
        return self.log_path.read_bytes().decode("utf-8")

    def events(self, name, **fields):
        """The log's entries of that kind. Every whole line must be JSON."""
        entries = map(json.loads, self.log_path.read_bytes().split(b"\n")[:-1])
        return [entry for entry in entries if entry["event"] == name and fields.items() <= entry.items()]

    def await_event(self, name, **fields):
        return eventually(lambda: self.events(name, **fields), lambda: f"the log has {name} {fields}:\n{self.log}")[0]

    def metrics(self):
        lines = self.call("GET", "/metrics").body.decode().splitlines()
        pairs = (line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
        return {name.removeprefix("quadpress_"): float(value) for name, value in pairs}

    def stop(self, how=signal.SIGTERM):
        """Anything but a clean exit, which includes a sanitizer's finding, fails the test."""
        if self.process.returncode is not None:
            return
        self.process.send_signal(how)
        self.process.send_signal(signal.SIGCONT)
        self.await_exit(-how if how == signal.SIGKILL else 0)

    def await_exit(self, wanted=0):
        try:
            code = self.process.wait(PATIENCE_SECONDS)
        finally:
            self.process.kill()
        assert code == wanted, f"the server ended with {code}:\n{self.log}"

    def connect(self):
        if self.authority:
            return http.client.HTTPSConnection("127.0.0.1", self.port, timeout=PATIENCE_SECONDS,
                                               context=ssl.create_default_context(cafile=self.authority))
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_SECONDS)

    def begin(self, method, path, body=None, headers=None):
        """Sends a request, and returns the function that waits for its reply."""
        connection = self.connect()
        connection.request(method, path, body, {**self.headers, **(headers or {})})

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

    def submit(self, body=PEBBLE, query=f"tolerance={TOLERANCE}&reuse=false"):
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
        return sorted(path.name for path in self.data.glob("*/*") if path.parent.name != "originals")

    def submit_stuck(self, query=f"tolerance={TOLERANCE}&reuse=false"):
        """Queues a job whose input is a named pipe, which holds its worker until feed(). No node may be claiming."""
        job_id = self.submit(PEBBLE, query)
        (self.data / "inputs" / job_id).unlink()
        os.mkfifo(self.data / "inputs" / job_id)
        return job_id

    def feed(self, job_id, unstick=False):
        """Lets the worker of a stuck job go on. With `unstick`, later ones do not wait."""
        def open_pipe():
            with contextlib.suppress(OSError):  # nobody reads it yet
                return open(os.open(self.data / "inputs" / job_id, os.O_WRONLY | os.O_NONBLOCK), "wb")

        with eventually(open_pipe, "the worker opens its input") as pipe:
            os.set_blocking(pipe.fileno(), True)
            if unstick:
                self.unstick(job_id)
            pipe.write(PEBBLE)

    def unstick(self, job_id):
        """Gives the later attempts of a stuck job an ordinary file."""
        (self.data / "unstuck").write_bytes(PEBBLE)
        (self.data / "unstuck").rename(self.data / "inputs" / job_id)

    def worker(self, job_id, attempt=1):
        """The process id of an attempt, once it has got as far as reading its input."""
        pid = self.await_event("job_started", job=job_id, attempt=attempt)["pid"]
        eventually(lambda: self.job(job_id)["progress"]["stage"] == "read", "the worker reads")
        return pid


class Case(unittest.TestCase):
    uses_postgres = False  # the servers of each test then share a new database, on the one server that run.py starts

    def setUp(self):
        folder = tempfile.TemporaryDirectory(prefix="quadpress-test-")
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.database = postgres.fresh_database(os.environ["TEST_POSTGRES"]) if self.uses_postgres else ""

    def enter(self, manager):
        value = manager.__enter__()
        self.addCleanup(manager.__exit__, None, None, None)
        return value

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
        return self.serve_at_once(flags, env=env)[0]

    def serve_at_once(self, *flag_lists, env=None):
        env = {"QUADPRESS_DATABASE": self.database, **(env or {})}
        servers = [Server(self.folder, flags, env) for flags in flag_lists]
        for server in servers:
            self.addCleanup(server.stop)
        for server in servers:
            server.await_port()
        return servers

    def stuck_jobs(self, count=1):
        """Queues them, through a server that is gone again."""
        server = self.serve("--workers", 0)
        jobs = [server.submit_stuck() for _ in range(count)]
        server.stop()
        return jobs

    def assert_ends(self, server, job_id, state, attempts):
        job = server.outcome(job_id)
        self.assertEqual((job["state"], job["attempts"]), (state, attempts), job)
        return job

    def assert_gives_pebble(self, server, job_id, attempts=1):
        job = self.assert_ends(server, job_id, "done", attempts)
        self.assertEqual(server.result(job_id).body, packed_pebble())
        return job

    def await_files(self, server, names):
        eventually(lambda: server.files() == sorted(names), lambda: f"the files are {names}, not {server.files()}")

    def assert_problem(self, reply, status, code, cause=""):
        self.assertEqual(reply.status, status, reply.body)
        self.assertEqual(reply.headers["Content-Type"], "application/problem+json")
        self.assertEqual((reply.json["status"], reply.json["code"]), (status, code))
        self.assertIn(cause, reply.json["detail"])
