"""Where the golden files are, and what is pinned of them."""
import hashlib
import json
import subprocess
from pathlib import Path
from typing import Any, Iterable

from harness import BUILD, PATIENCE_SECONDS, Server

FOLDER = Path(__file__).resolve().parent
FILES, FILE_PINS = FOLDER / "files", FOLDER / "files.json"
DATA, JOB_PINS = FOLDER / "data", FOLDER / "data.json"

Pins = dict[str, Any]


def load(path: Path) -> Pins:
    return json.loads(path.read_text()) if path.exists() else {}


def save(path: Path, pins: Pins) -> None:
    """One line for each, so that a change shows by name."""
    path.write_text("{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(pins[name])}" for name in pins) + "\n}\n")


def digests(paths: Iterable[Path], threads: int = 1, simd: str = "auto") -> list[Pins]:
    done = subprocess.run([BUILD / "golden-digest", str(threads), simd, *paths], stdout=subprocess.PIPE, check=True,
                          timeout=PATIENCE_SECONDS)
    return [json.loads(line) for line in done.stdout.splitlines()]


def served_jobs(server: Server) -> Pins:
    """By id, newest first."""
    found = {}
    for entry in server.call("GET", "/v1/jobs").json["jobs"]:
        found[entry["id"]] = pin = {"job": server.job(entry["id"])}
        if entry["state"] == "done":
            reply = server.result(entry["id"])
            pin["result"] = {"sha256": hashlib.sha256(reply.body).hexdigest(), "type": reply.headers["Content-Type"]}
    return found


def as_far_as_pinned(found: Any, pinned: Any) -> Any:
    """Leaves out the members that later releases have added."""
    if isinstance(found, dict) and isinstance(pinned, dict):
        return {name: as_far_as_pinned(value, pinned[name]) for name, value in found.items() if name in pinned}
    if isinstance(found, list) and isinstance(pinned, list) and len(found) == len(pinned):
        return list(map(as_far_as_pinned, found, pinned))
    return found
