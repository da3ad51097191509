"""The meshes that golden files are made from."""
import itertools
import math
from typing import Callable, Sequence

Point = tuple[float, ...]
Mesh = tuple[list[Point], list[tuple[int, ...]]]


def join(*meshes: Mesh) -> Mesh:
    points: list[Point] = []
    faces: list[tuple[int, ...]] = []
    for more_points, more_faces in meshes:
        faces += [tuple(len(points) + corner for corner in face) for face in more_faces]
        points += more_points
    return points, faces


def warp(mesh: Mesh, move: Callable[[float, float, float], Point]) -> Mesh:
    return [move(*point) for point in mesh[0]], mesh[1]


def placed(mesh: Mesh, shift: Point, angle: float = 0, size: float = 1) -> Mesh:
    """Turned by `angle` about x, and then by twice that about z."""
    def move(x: float, y: float, z: float) -> Point:
        y, z = y * math.cos(angle) - z * math.sin(angle), y * math.sin(angle) + z * math.cos(angle)
        x, y = x * math.cos(2 * angle) - y * math.sin(2 * angle), x * math.sin(2 * angle) + y * math.cos(2 * angle)
        return tuple(size * value + by for value, by in zip((x, y, z), shift))

    return warp(mesh, move)


def inside_out(mesh: Mesh) -> Mesh:
    return mesh[0], [face[:1] + face[:0:-1] for face in mesh[1]]


def triangles(mesh: Mesh) -> Mesh:
    return mesh[0], [(face[0], *pair) for face in mesh[1] for pair in zip(face[1:], face[2:])]


def grid(side: int, height: Callable[[float, float], float]) -> Mesh:
    """Quads over the square from -1 to 1."""
    steps = [(2 * i - side) / side for i in range(side + 1)]
    firsts = [j * (side + 1) + i for j in range(side) for i in range(side)]
    quads = [(c, c + 1, c + side + 2, c + side + 1) for c in firsts]
    return [(x, y, height(x, y)) for y in steps for x in steps], quads


def lathe(profile: Sequence[tuple[float, float]], sides: int) -> Mesh:
    """A closed counter-clockwise profile of (radius, z), turned about z."""
    number: dict[Point, int] = {}

    def vertex(row: int, side: int) -> int:
        (radius, z), angle = profile[row % len(profile)], math.tau * (side % sides) / sides
        return number.setdefault((radius * math.cos(angle), radius * math.sin(angle), z), len(number))

    quads = [(vertex(row, side), vertex(row, side + 1), vertex(row + 1, side + 1), vertex(row + 1, side))
             for row in range(len(profile)) for side in range(sides)]
    return list(number), [face for quad in quads if len(face := tuple(dict.fromkeys(quad))) > 2]


def arc(centre: tuple[float, float], radius: float, start: float, end: float, steps: int) -> list[tuple[float, float]]:
    """From one angle to another, in degrees."""
    angles = (math.radians(start + (end - start) * i / steps) for i in range(steps + 1))
    return [(round(centre[0] + radius * math.cos(a), 12), centre[1] + radius * math.sin(a)) for a in angles]


def ball(rings: int, swell: Callable[[float, float, float], float] = lambda x, y, z: 1) -> Mesh:
    return warp(lathe(arc((0, 0), 1, -90, 90, rings), 2 * rings), lambda *p: tuple(swell(*p) * value for value in p))


def ring(sides: int) -> Mesh:
    return lathe(arc((1, 0), 0.4, 0, 360, sides // 2)[:-1], sides)


def voxels(cells: Sequence[tuple[int, ...]]) -> Mesh:
    """The outside of unit cubes."""
    number: dict[Point, int] = {}
    faces = []
    for cell, axis, side in itertools.product(cells, range(3), range(2)):
        if tuple(value + (2 * side - 1) * (k == axis) for k, value in enumerate(cell)) not in cells:
            square = [(side, 0, 0), (side, 1, 0), (side, 1, 1), (side, 0, 1)][::2 * side - 1]
            faces.append(tuple(number.setdefault(tuple(cell[k] + corner[k - axis] for k in range(3)), len(number))
                               for corner in square))
    return list(number), faces


def wedge() -> Mesh:
    """A small solid with no symmetry."""
    points = [(0, 0, 0), (1, 0, 0), (1, 0.7, 0), (0, 0.5, 0), (0.1, 0, 0.4), (0.6, 0.1, 0.3)]
    return triangles((points, [(0, 3, 2, 1), (0, 1, 5, 4), (1, 2, 5), (2, 3, 4, 5), (3, 0, 4)]))


def face_normal(points: Sequence[Point], face: Sequence[int]) -> Point:
    a, b = ([q - p for p, q in zip(points[face[0]], points[corner])] for corner in face[1:3])
    return unit([a[k - 2] * b[k - 1] - a[k - 1] * b[k - 2] for k in range(3)])


def unit(vector: Sequence[float]) -> Point:
    return tuple(value / math.hypot(*vector) for value in vector)


def normals(mesh: Mesh, crease_degrees: float) -> list[Point]:
    """For each corner, the mean of the faces at its vertex that bend less than that from its own."""
    own = [face_normal(mesh[0], face) for face in mesh[1]]
    around: list[list[Point]] = [[] for _ in mesh[0]]
    for face, normal in zip(mesh[1], own):
        for corner in face:
            around[corner].append(normal)
    reach = 2 * math.sin(math.radians(crease_degrees) / 2)
    return [unit([sum(axis) for axis in zip(*(other for other in around[corner] if math.dist(other, normal) <= reach))])
            for face, normal in zip(mesh[1], own) for corner in face]
