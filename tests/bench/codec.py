"""Measures the codec beside Draco, and prints Markdown tables. `make bench` runs it. Times are the least of a few runs,
taken in turn with those that they are compared with."""
import argparse
import json
import math
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterable, Sequence

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))
from harness import BUILD, PROGRAM, environment  # noqa: E402

SAMPLE_TRIANGLES = 46080
DEFAULT_TOLERANCE = 0.0005
Words = Sequence[object]


@dataclass
class Cost:
    seconds: float
    megabytes: float


def run(words: Words) -> Cost:
    """GNU time finds the memory, since a child of this process would start from this one's peak."""
    began = time.perf_counter()
    done = subprocess.run(["/usr/bin/time", "-f", "%M", *map(str, words)], capture_output=True, env=environment())
    seconds = time.perf_counter() - began
    if done.returncode:
        sys.exit(f"{words} failed: {(done.stdout + done.stderr).decode(errors='replace')}")
    return Cost(seconds, int(done.stderr.split()[-1]) * 1024 / 1e6)


def output_of(*words: object) -> bytes:
    return subprocess.run(list(map(str, words)), stdout=subprocess.PIPE, check=True).stdout


def table(title: str, heads: str, rows: Iterable[Sequence[object]], means: int = 0) -> None:
    """The last `means` columns are ratios, and get their geometric mean."""
    def show(cells: Sequence[object]) -> None:
        texts = (f"{cell:.2f}" if isinstance(cell, float) else f"{cell:,}" if isinstance(cell, int) else str(cell)
                 for cell in cells)
        print(f"| {' | '.join(texts)} |", flush=True)

    width = heads.count("|") + 1
    print(f"\n### {title}\n\n| {heads} |\n{'|---' * width}|")
    shown: list[Any] = []
    for row in rows:
        show(row)
        shown.append(row)
    if means and len(shown) > 1:
        columns = list(zip(*shown))[-means:]
        show(["Mean"] + [""] * (width - means - 1) + [statistics.geometric_mean(column) for column in columns])


class Bench:
    def __init__(self, folder: Path, options: argparse.Namespace) -> None:
        self.folder, self.tolerance, self.rounds = folder, options.tolerance, options.rounds
        self.packed, self.drc = folder / "a.qpz", folder / "a.drc"
        given = [self.as_ply(path) for path in options.meshes]
        self.meshes = given or [self.knot(SAMPLE_TRIANGLES * 4), self.terrain()]

    # ---- Meshes ----

    def as_ply(self, path: Path) -> Path:
        """Both encoders get the same binary file of bare triangles."""
        lines = output_of(BUILD / "bench/peers", path, self.folder).decode()
        return Path(lines.split("\t")[3]).rename(self.folder / f"{path.stem}.ply")

    def knot(self, triangles: int) -> Path:
        path = self.folder / f"knot-{triangles}.ply"
        path.write_bytes(output_of(BUILD / "tools/sample", math.sqrt(triangles / SAMPLE_TRIANGLES)))
        return path

    def terrain(self, side: int = 250) -> Path:
        def height(x: float, y: float) -> float:
            return sum(math.sin(1.7 ** k * (x * math.cos(2.4 * k) + y * math.sin(2.4 * k)) + k) / 2.1 ** k
                       for k in range(9))

        steps = [8 * i / side for i in range(side)]
        lines = [f"v {x} {y} {height(x, y)}" for y in steps for x in steps]
        lines += [f"f {v} {v + 1} {v + side + 1} {v + side}" for v in range(1, side * (side - 1)) if v % side]
        (self.folder / "terrain.obj").write_text("\n".join(lines))
        return self.as_ply(self.folder / "terrain.obj")

    # ---- Runs ----

    def race(self, *commands: Words) -> list[Cost]:
        rounds = [[run(words) for words in commands] for _ in range(self.rounds)]
        return [min(costs, key=lambda cost: cost.seconds) for costs in zip(*rounds)]

    def encoding(self, mesh: Path, *flags: object, tolerance: float = 0) -> Words:
        return [PROGRAM, "encode", mesh, "-o", self.packed, "--tolerance", tolerance or self.tolerance, *flags]

    def draco(self, mesh: object, bits: object = 10) -> Words:
        return ["draco_encoder", "-i", mesh, "-o", self.drc, "-cl", 10, "-qp", bits]

    def report(self, mesh: Path, *flags: object) -> Any:
        return json.loads(output_of(*self.encoding(mesh, *flags), "--report", "-"))

    def best_of(self, offers: list[list[str]]) -> tuple[int, Cost, Cost]:
        """The least size, and what its encoding, with the simplifier's time, and its decoding cost."""
        found = []
        for _, _, bits, path, seconds in offers:
            encoding = run(self.draco(path, bits))
            encoding.seconds += float(seconds)
            decoding = run(["draco_decoder", "-i", self.drc, "-o", self.folder / "back.ply"])
            found.append((self.drc.stat().st_size, encoding, decoding))
        return min(found, key=lambda each: each[0])

    # ---- Sections ----

    def sizes(self) -> None:
        rows: dict[str, list[list[object]]] = {"max": [], "rms": [], "costs": []}
        for mesh in self.meshes:
            fast, report = self.report(mesh, "--effort", "fast")["output"]["bytes"], self.report(mesh)
            ours = report["output"]["bytes"]
            lines = output_of(BUILD / "bench/peers", mesh, self.folder, self.tolerance, report["error"]["rms"]).decode()
            for criterion in "max", "rms":
                offers = [line.split("\t") for line in lines.splitlines() if line.startswith(criterion)]
                (plain, _, _), (least, encoding, decoding) = self.best_of(offers[:1]), self.best_of(offers)
                ratios = [plain / ours, least / ours]
                rows[criterion].append(
                    [mesh.stem, ours, fast, plain, least, *ratios, least / fast] if criterion == "max"
                    else [mesh.stem, report["error"]["rms"] / self.tolerance, ours, plain, least, *ratios])
                rows["costs"].append([mesh.stem, criterion, *(round(1e3 * c.seconds) for c in (encoding, decoding))])
        table("Bytes at equal largest error", "Mesh | quadpress | `fast` | Draco | Simplified | Draco / ours | "
              "Simplified / ours | Simplified / `fast`", rows["max"], 3)
        table("Bytes at equal RMS error", "Mesh | RMS, in tolerances | quadpress | Draco | Simplified | Draco / ours | "
              "Simplified / ours", rows["rms"], 2)
        table("What the smallest simplified file costs", "Mesh | Criterion | Encode, ms | Decode, ms", rows["costs"])

    def times(self) -> None:
        def row(mesh: Path) -> list[object]:
            draco, fast, fine, ours = self.race(self.draco(mesh), self.encoding(mesh, "--effort", "fast"),
                                                self.encoding(mesh, tolerance=DEFAULT_TOLERANCE), self.encoding(mesh))
            back = self.folder / "back.ply"
            decoded, undone = self.race([PROGRAM, "decode", self.packed, "-o", back],
                                        ["draco_decoder", "-i", self.drc, "-o", back])
            return [mesh.stem, round(1e3 * draco.seconds), round(1e3 * undone.seconds), round(draco.megabytes),
                    *(cost.seconds / draco.seconds for cost in (ours, fast, fine)), decoded.seconds / undone.seconds,
                    ours.megabytes / draco.megabytes]

        table("Time and memory over Draco's", "Mesh | Draco: encode, ms | decode, ms | MB | Encode | `fast` | "
              "Default tolerance | Decode | Memory", map(row, self.meshes), 5)

    def machine(self) -> None:
        def row(mesh: Path) -> list[object]:
            alone = self.encoding(mesh, "--threads", 1)
            scalar, one, every, halved = self.race(["env", "QUADPRESS_SIMD=scalar", *alone], alone, self.encoding(mesh),
                                                   self.encoding(mesh, tolerance=self.tolerance / 2))
            method = max(self.report(mesh)["output"]["parts"], key=lambda part: part["bytes"])["method"]
            return [mesh.stem, f"`{method}`", scalar.seconds / one.seconds, one.seconds / every.seconds,
                    halved.seconds / every.seconds]

        table("Instructions, threads and tolerance", "Mesh | Method | Scalar / AVX2 | One thread / all | "
              "Half the tolerance / whole", map(row, self.meshes), 3)

    def kernels(self) -> None:
        print("\n### Kernels\n\n" + output_of(BUILD / "bench/kernels").decode(), end="")

    def readers(self) -> None:
        run([PROGRAM, "encode", self.meshes[0], "-o", self.packed, "--lossless"])
        run([PROGRAM, "decode", self.packed, "-o", self.folder / "exact.obj"])
        lines = [line.split() for line in (self.folder / "exact.obj").read_text().splitlines()]
        points = [" ".join(f"{float(word):.7g}" for word in line[1:]) for line in lines if line[:1] == ["v"]]
        faces = [[int(word) for word in line[1:]] for line in lines if line[:1] == ["f"]]
        texts = {"obj": [f"v {point}" for point in points] + [f"f {a} {b} {c}" for a, b, c in faces],
                 "ply": ["ply", "format ascii 1.0", f"element vertex {len(points)}",
                         *(f"property float {axis}" for axis in "xyz"), f"element face {len(faces)}",
                         "property list uchar int vertex_indices", "end_header", *points,
                         *(f"3 {a - 1} {b - 1} {c - 1}" for a, b, c in faces)]}
        table(f"Reading {self.meshes[0].stem}", "Format | quadpress, ms | assimp, ms | Ratio", [])
        for extension, text in texts.items():
            (self.folder / "text").write_text("\n".join(text) + "\n")
            print(output_of(BUILD / "bench/readers", self.folder / "text", extension).decode(), end="")

    def scale(self) -> None:
        small, large = self.knot(10 ** 6), self.knot(10 ** 7)

        def row(flags: str) -> list[object]:
            few, many = self.race(*(self.encoding(mesh, *flags.split()) for mesh in (small, large)))
            return [f"`{flags}`", few.seconds, many.seconds, round(few.megabytes), round(many.megabytes),
                    round((many.megabytes - 64) / 10), many.seconds / few.seconds, many.megabytes / few.megabytes]

        table("From 1 to 10 million triangles", "Options | Seconds: 1 | 10 | MB: 1 | 10 | "
              "Bytes a triangle, past 64 MB | Time grows | Memory grows",
              map(row, ("--method quadric", "--method patch", "--effort fast")))


SECTIONS = ("sizes", "times", "machine", "kernels", "readers", "scale")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", nargs="*", type=Path, help="mesh files, or folders; by default generated meshes")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS)
    parser.add_argument("--tolerance", type=float, default=0.001)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    kinds = {".ply", ".obj", ".stl", ".off", ".glb"}
    options.meshes = [path for given in options.corpus
                      for path in (sorted(given.rglob("*")) if given.is_dir() else [given])
                      if path == given or path.suffix.lower() in kinds]
    if options.corpus and not options.meshes:
        parser.error("the corpus holds no mesh")
    with tempfile.TemporaryDirectory(prefix="quadpress-bench-") as folder:
        bench = Bench(Path(folder), options)
        for section in options.only:
            getattr(bench, section)()


if __name__ == "__main__":
    main()
