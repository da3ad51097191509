"""A PostgreSQL server of the tests' own, which listens only on a socket in a folder that it removes afterwards."""
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
import time
import uuid
from pathlib import Path

START_SECONDS = 120
SOCKET = ".s.PGSQL.5432"


def tool(name):
    """Debian keeps the server's programs off the PATH."""
    folders = sorted(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda path: float(path.parent.name), reverse=True)
    found = shutil.which(name, path=os.pathsep.join([*map(str, folders), os.environ["PATH"]]))
    assert found, f"there is no {name}; `make test` installs PostgreSQL"
    return found


def sql(url, statement):
    return subprocess.run([tool("psql"), "-XqAtc", statement, url], check=True, stdout=subprocess.PIPE, text=True,
                          timeout=START_SECONDS).stdout.strip()


def fresh_database(url):
    """The URL of a new, empty database on the server of `url`."""
    name = f"test_{uuid.uuid4().hex}"
    sql(url, f"CREATE DATABASE {name}")
    return f"{url}&dbname={name}"


class Cluster:
    def __init__(self, durable=False):
        self.durable = durable
        self.folder = Path(tempfile.mkdtemp(prefix="quadpress-postgres-"))
        self.url = f"postgresql://quadpress@/postgres?port=5432&host={self.folder}"
        self.process = None
        self.options = {"cwd": self.folder, "env": {"LC_ALL": "C"}}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            user = pwd.getpwnam("nobody")
            os.chown(self.folder, user.pw_uid, user.pw_gid)
            self.options.update(user=user.pw_uid, group=user.pw_gid, extra_groups=[])

    def __enter__(self):
        try:
            subprocess.run([tool("initdb"), "--no-sync", "--auth=trust", "-U", "quadpress", "--encoding=UTF8", "db"],
                           check=True, stdout=subprocess.DEVNULL, timeout=START_SECONDS, **self.options)
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self.folder)

    def start(self):
        settings = ["listen_addresses=", f"unix_socket_directories={self.folder}", "shared_buffers=32MB",
                    "max_connections=200", f"fsync={self.durable}"]
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen([tool("postgres"), "-D", "db", *(f"--{text}" for text in settings)],
                                            stdout=log, stderr=log, **self.options)
        deadline = time.monotonic() + START_SECONDS
        while subprocess.run([tool("pg_isready"), "-qd", self.url], timeout=START_SECONDS).returncode != 0:
            assert self.process.poll() is None and time.monotonic() < deadline, (self.folder / "log").read_text()
            time.sleep(0.05)

    def crash(self):
        """Stops it without a checkpoint, so that the next start has to recover from its log."""
        if self.process:
            self.process.send_signal(signal.SIGQUIT)
            self.process.wait(START_SECONDS)
