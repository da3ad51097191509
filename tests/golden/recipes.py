"""What each golden file was made from: an input, and the flags of `encode`."""
import math
import random
import struct
from typing import Callable, Sequence

import scenes
from golden import solids, splines
from golden.solids import Mesh, Point, arc, ball, grid, join, lathe, placed, triangles, warp


def obj(mesh: Mesh, uvs: Sequence[Point] = (), normals: Sequence[Point] = (), form: str = "%r") -> str:
    """UVs and normals are given for each corner. Indices count back, so that two texts can be joined."""
    lines, columns = [], [[corner - len(mesh[0]) for face in mesh[1] for corner in face]]
    for word, values in ("v", mesh[0]), ("vt", uvs), ("vn", normals):
        rows = [f"{word} " + " ".join(form % number for number in value) for value in values]
        if word != "v":
            number = {row: at for at, row in enumerate(dict.fromkeys(rows))}
            columns.append([number[row] - len(number) for row in rows] or [""] * len(columns[0]))
            rows = list(number)
        lines += rows
    corners = ("/".join(map(str, indices)).rstrip("/") for indices in zip(*columns))
    return "\n".join(lines + ["f " + " ".join(next(corners) for _ in face) for face in mesh[1]]) + "\n"


def shaded(mesh: Mesh, crease_degrees: float) -> str:
    return obj(mesh, normals=solids.normals(mesh, crease_degrees))


def at_corners(mesh: Mesh, value: Callable[..., Point]) -> list[Point]:
    return [value(*mesh[0][corner]) for face in mesh[1] for corner in face]


def stl(mesh: Mesh) -> bytes:
    points, faces = triangles(mesh)
    return struct.pack("<80xI", len(faces)) + b"".join(
        struct.pack("<12x9f2x", *(number for corner in face for number in points[corner])) for face in faces)


def painted_ply(mesh: Mesh) -> str:
    """With 8-bit colours and alpha, and a vertex that no face uses."""
    points = [*mesh[0], (0.25, 0.5, 0.125)]
    head = ["ply", "format ascii 1.0", f"element vertex {len(points)}", *(f"property float {k}" for k in "xyz"),
            *(f"property uchar {k}" for k in ("red", "green", "blue", "alpha")), f"element face {len(mesh[1])}",
            "property list uchar int vertex_indices", "end_header"]
    rows = [f"{x:.5g} {y:.5g} {z:.5g} "
            f"{128 + 80 * x:.0f} {128 + 60 * x * y:.0f} {100 + 50 * y * y:.0f} {200 + 30 * z:.0f}"
            for x, y, z in points]
    return "\n".join(head + rows + [" ".join(map(str, (len(face), *face))) for face in mesh[1]]) + "\n"


def pebble(rings: int = 24) -> Mesh:
    return ball(rings, lambda x, y, z: 1 + 0.15 * math.sin(3 * x) * math.cos(2 * y + z))


def thorny() -> Mesh:
    return ball(40, lambda x, y, z: 1 + 0.8 * math.exp(-300 * (1 - x)) - 0.6 * math.exp(-300 * (1 - y)) +
                0.1 * math.sin(5 * z + 3 * x))


def towers() -> Mesh:
    heights = [[3, 0, 1], [1, 0, 2], [0, 0, 0], [2, 1, 1]]
    return solids.voxels([(x, y, z) for x in range(4) for y in range(3) for z in range(3) if z <= heights[x][y]])


def gem() -> Mesh:
    return warp(ball(8, lambda x, y, z: 1 / (abs(x) + abs(y) + abs(z))), lambda x, y, z: (x, 0.8 * y, 0.6 * z))


def spindle() -> Mesh:
    """Planes, cylinders, a cone, and a sphere that joins at a tangent."""
    return lathe([(0, 0), (1, 0), (1, 0.3), (0.7, 0.3), (0.4, 0.8), *arc((0, 1.3), 0.4, 0, 90, 8)], 40)


def quadrics() -> str:
    bush = lathe([(0.5, 0), (1, 0), (1, 0.6), (0.5, 0.6)], 32)
    tower = warp(lathe([(0, -1), *((math.hypot(0.5, k / 10), k / 8) for k in range(-8, 9)), (0, 1)], 40),
                 lambda x, y, z: (x, 0.7 * y, z))
    egg = warp(ball(20), lambda x, y, z: (x, 0.7 * y, 0.5 * z))
    return shaded(join(solids.inside_out(bush), placed(tower, (2.5, 0, 0)), placed(ball(20), (0, 2.5, 0), size=0.8),
                       placed(egg, (2.5, 2.5, 0), 0.4)), 30)


def dented() -> Mesh:
    def swell(x: float, y: float, z: float) -> Point:
        rise = 1 + 0.07 * max(0.0, 1 - math.dist((x, y, z), (0.5, 0, 0.87)) ** 2 / 0.3) ** 3
        return x * rise, y * rise, z * rise

    return warp(lathe([(0, 0), *arc((0, 0), 1, 0, 90, 20)], 64), swell)


def tangle() -> str:
    """No manifold, of mixed winding, in many groups, and only partly with UVs."""
    dice = random.Random(1)
    points = [tuple(dice.random() for _ in range(3)) for _ in range(14)]
    faces = [tuple(dice.sample(range(-len(points), 0), 3)) for _ in range(36)]
    lines = ["v %r %r %r" % point for point in points] + [f"vt {dice.random()} {dice.random()}" for _ in range(30)]
    for at, face in enumerate(faces):
        lines += [f"g bunch-{dice.randrange(11)}", f"s {at % 2}"] if at % 3 == 0 else []
        lines.append("f " + " ".join(f"{corner}/{dice.randint(1, 30)}" if at % 5 else str(corner) for corner in face))
    return "\n".join(lines) + "\n"


def mask() -> Mesh:
    """Rough, and its own mirror image."""
    return grid(10, lambda x, y: 0.2 * math.sin(9 * abs(x) + 17 * y * y + 5 * y) + 0.5 * x * x)


def textured_mask(form: str = "%r") -> str:
    mesh = mask()
    return obj(mesh, at_corners(mesh, lambda x, y, z: (abs(x) + z / 9, y / 2)),
               at_corners(mesh, lambda x, y, z: solids.unit((x, y, 1))), form)


def crate() -> Mesh:
    """So many triangles that the networks slow their learning."""
    return grid(92, lambda x, y: (round(46 * x) % 2 + round(46 * y) % 3) / 46)


def shadings() -> str:
    rod, bead = triangles(lathe([(0, 0), (0.5, 0), (0.5, 1), (0, 1)], 12)), triangles(ball(4))
    return shaded(rod, 45) + shaded(placed(bead, (2, 0, 0)), 90) + shaded(placed(solids.wedge(), (0, 2, 0)), 1)


def copies() -> str:
    wedge = solids.wedge()
    mirrored = solids.inside_out(warp(wedge, lambda x, y, z: (-2 - x, y, z)))
    all_of_them = [wedge, placed(wedge, (2, 0, 0)), placed(wedge, (4, 0, 0)), placed(wedge, (0, 2, 0), math.pi / 2),
                   placed(wedge, (2, 2, 1), 0.3), mirrored, solids.inside_out(placed(wedge, (4, 2, 0)))]
    return "".join(f"g copy-{at}\n" + shaded(mesh, 1) for at, mesh in enumerate(all_of_them))


def pinned() -> bytes:
    """The garden's leaf, and its stone moved so that the two share a vertex."""
    document, buffer = scenes.garden()
    document.update(nodes=[{"mesh": 0}, {"mesh": 1, "translation": [1, 0, 0.25]}, {"mesh": 0, "scale": [3, 3, 3]}],
                    scenes=[{"name": "hidden", "nodes": [2]}, {"nodes": [0, 1]}], scene=1, extensionsUsed=[])
    document["nodes"][2]["translation"] = [math.pi, struct.unpack("f", struct.pack("f", math.e))[0], 1e-30]
    document["asset"]["copyright"] = "none"
    return scenes.to_glb(document, buffer)


def shuffled() -> Mesh:
    dice, (points, faces) = random.Random(2), triangles(pebble(8))
    order = dice.sample(range(len(points)), len(points))
    return [points[v] for v in order], [tuple(map(order.index, face)) for face in dice.sample(faces, len(faces))]


def polygons() -> str:
    """Concave ones among others, with a negative zero and a number that has more places than the rest."""
    star = [((1 + k % 2) * math.cos(k * math.tau / 8), (1 + k % 2) * math.sin(k * math.tau / 8), -0.0)
            for k in range(8)]
    stars = [(star[1:] + star[:1], [tuple(range(8))])] * 2
    text = obj(join(stars[0], placed(stars[1], (5, 0, 0)), placed(ball(4), (0, 5, 0))), form="%.3f")
    return (text + "v 0.1234567 0 1\nv 0.1234567 0 1\nv 9 9 9\n"
            "g odd\nf 1 2 -2\ng even\nf 1 1 2\ng odd\nf 2 3 -3\n")


def eggs() -> str:
    return obj(join(*(placed(warp(ball(8), lambda x, y, z: (x * (1 + k * y / 9), y, z / k)), (3 * k, 0, 0))
                      for k in range(1, 5))))


def mixed() -> str:
    return ("o lid\n" + splines.roof() + "o things\n" + obj(placed(spindle(), (9, 0, 0), size=2)) +
            obj(placed(pebble(), (9, 5, 0), size=2)) + obj(placed(grid(3, lambda x, y: x * y), (3, 9, 0))))


CAOEN = "--method caoen --tolerance 0.03"
RECIPES: dict[str, tuple[Callable[[], str | bytes], str]] = {
    "field": (lambda: obj(pebble()), "--method quadric --tolerance 0.004 --keep geometry"),
    "field-marks": (lambda: obj(thorny()), "--method quadric --tolerance 0.008"),
    "field-pair": (lambda: shaded(join(solids.inside_out(pebble()), placed(pebble(20), (3, 0, 0), 1, 0.7)), 90),
                   "--method quadric --tolerance 0.01"),
    "joined": (lambda: obj(placed(spindle(), (10, -20, 5), 0.3)), "--tolerance 0.003"),
    "joined-kinds": (quadrics, "--method quadric --tolerance 0.0015"),
    "joined-dents": (lambda: obj(dented()), "--method quadric --tolerance 0.002"),
    "joined-thorns": (lambda: obj(thorny()), "--method quadric --tolerance 0.004"),
    "joined-towers": (lambda: obj(towers()), "--method quadric --tolerance 0.003"),
    "patch-fast": (lambda: obj(solids.ring(24)), "--method patch --effort fast --tolerance 0.01"),
    "patch-lifted": (lambda: obj(grid(60, lambda x, y: 0.4 * math.sin(2.5 * x + y) * math.cos(2 * y))),
                     "--method patch --tolerance 0.0008"),
    "patch-lifted-closed": (lambda: obj(pebble(48)), "--method patch --tolerance 0.001"),
    "patch-long": (lambda: obj(crate()), "--method patch --effort fast --tolerance 0.0002"),
    "patch-mirrored": (textured_mask, "--tolerance 0.004 --keep attributes"),
    "patch-tangle": (tangle, "--tolerance 0.002"),
    "patch-painted": (lambda: painted_ply(solids.ring(10)), "--tolerance 0.01"),
    "patch-shadings": (shadings, "--method patch --tolerance 0.004"),
    "scene-materials": (scenes.sheet_obj, "--tolerance 0.005"),
    "scene-garden": (lambda: scenes.to_glb(*scenes.garden()), "--tolerance 0.001"),
    "scene-garden-geometry": (lambda: scenes.to_glb(*scenes.garden()), "--tolerance 0.001 --keep geometry"),
    "scene-pinned": (pinned, "--tolerance 0.005"),
    "scene-copies": (copies, "--tolerance 0.001"),
    "scene-mixed": (mixed, "--tolerance 0.003"),
    "caoen-sphere": (lambda: obj(pebble()), "--method caoen --tolerance 0.01"),
    "caoen-torus": (lambda: obj(solids.ring(24)), CAOEN),
    "caoen-power": (lambda: obj(gem()), CAOEN + " --effort best"),
    "caoen-best": (eggs, CAOEN + " --effort best"),
    "spline-roof": (splines.roof, "--tolerance 0.003"),
    "spline-vase": (splines.vase, "--tolerance 0.01"),
    "spline-tube": (splines.tube, "--tolerance 0.01"),
    "spline-junction": (lambda: splines.junction() + "f 1 2 4\n", "--tolerance 0.003"),
    "spline-lossless": (lambda: splines.junction(0.05), "--lossless"),
    "ordered-topology": (textured_mask, "--keep topology --tolerance 0.002"),
    "ordered-places": (lambda: textured_mask("%.4f"), "--lossless"),
    "ordered-digits": (lambda: painted_ply(solids.ring(12)), "--lossless"),
    "ordered-floats": (lambda: stl(pebble(5)), "--lossless"),
    "ordered-doubles": (tangle, "--lossless"),
    "ordered-shuffled": (lambda: obj(shuffled()), "--keep topology --tolerance 0.01"),
    "ordered-polygons": (polygons, "--lossless"),
    "ordered-garden": (lambda: scenes.to_glb(*scenes.garden()), "--lossless"),
}
SIDE_FILES = {"looks/wall.mtl": scenes.SHEET_MTL, "looks/brick.png": scenes.png()}
