"""Makes and pins the golden files that are missing, and the data folder if that is. Nothing is replaced."""
import contextlib
import json
import shutil
import sqlite3
import subprocess
import tempfile
from pathlib import Path
from typing import Iterator

from golden import pins, recipes, solids
from harness import PROGRAM, Server
from meshes import BROKEN


def quadpress(folder: Path, *words: str | Path) -> bytes:
    return subprocess.run([PROGRAM, *words], cwd=folder, stdout=subprocess.PIPE, check=True).stdout


def add_file(name: str, folder: Path) -> pins.Pins:
    make, flags = recipes.RECIPES[name]
    for path, content in {**recipes.SIDE_FILES, "input": make()}.items():
        (folder / path).parent.mkdir(exist_ok=True)
        (folder / path).write_bytes(content.encode() if isinstance(content, str) else content)
    packed = pins.FILES / f"{name}.qpz"
    quadpress(folder, "encode", "input", "-o", packed, *flags.split())
    return {"digest": pins.digests([packed])[0], "info": json.loads(quadpress(folder, "info", packed))}


def run_jobs(server: Server) -> None:
    """One of each task and each ending."""
    mesh, packed = recipes.obj(solids.wedge()).encode(), (pins.FILES / "joined.qpz").read_bytes()
    server.outcome(server.call("POST", "/v1/jobs?name=wedge.obj&tolerance=0.01&priority=3", mesh,
                               {"Idempotency-Key": "first"}).json["id"])
    for body, query in ((mesh, "name=again.obj&tolerance=0.01"), (mesh, "lossless"), (BROKEN, "name=broken.ply"),
                        (packed, "task=decode&format=ply&lod=2"), (packed, "task=render&size=32"),
                        (packed, "task=voxelize&base=4&levels=1&format=binvox")):
        server.outcome(server.submit(body, query))


def leave_jobs(server: Server) -> None:
    """On a server without workers. One is cancelled, and one left for whichever release comes next."""
    mesh = recipes.obj(solids.wedge()).encode()
    server.call("DELETE", f"/v1/jobs/{server.submit(mesh, 'name=cancelled.obj')}")
    server.submit(mesh, "name=waiting.obj&tolerance=0.002&method=patch&keep=geometry&effort=fast")


@contextlib.contextmanager
def serving(folder: Path, workers: int) -> Iterator[Server]:
    server = Server(folder, ["--workers", workers], None)
    try:
        server.await_port()
        yield server
    finally:
        server.stop()


def add_data(folder: Path) -> None:
    for workers, use in (1, run_jobs), (0, leave_jobs):
        with serving(folder, workers) as server:
            use(server)
    with contextlib.closing(sqlite3.connect(server.data / "queue.sqlite")) as database:
        # A node's name is its host's.
        database.executescript("UPDATE jobs SET node = 'golden:1' WHERE node IS NOT NULL; VACUUM")
    shutil.copytree(server.data, pins.DATA, ignore=shutil.ignore_patterns("lock"))
    with serving(folder, 0) as server:
        pins.save(pins.JOB_PINS, pins.served_jobs(server))


def main() -> None:
    pinned = pins.load(pins.FILE_PINS)
    pins.FILES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        for name in recipes.RECIPES:
            if not (pins.FILES / f"{name}.qpz").exists():
                pinned[name] = add_file(name, Path(folder))
                pins.save(pins.FILE_PINS, pinned)
        if not pins.DATA.exists():
            add_data(Path(folder))


if __name__ == "__main__":
    main()
