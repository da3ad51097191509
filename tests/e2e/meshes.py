"""Small meshes for the tests, and measures of meshes that owe nothing to the code under test."""
import collections
import functools
import math

RINGS, SIDES = 32, 64
RADII = (1.0, 0.8, 0.6)


def _pebble_point(polar, azimuth):
    x, y, z = math.sin(polar) * math.cos(azimuth), math.sin(polar) * math.sin(azimuth), math.cos(polar)
    swell = 1 + 0.15 * math.sin(3 * x) * math.cos(2 * y + z)
    return tuple(radius * swell * value for radius, value in zip(RADII, (x, y, z)))


@functools.lru_cache(maxsize=None)
def pebble():
    """A closed, smooth solid, wound outward: (points, triangles)."""
    points = [_pebble_point(0, 0), _pebble_point(math.pi, 0)]
    points += [_pebble_point(math.pi * ring / RINGS, math.tau * side / SIDES)
               for ring in range(1, RINGS) for side in range(SIDES)]

    def index(ring, side):
        return 0 if ring == 0 else 1 if ring == RINGS else 2 + (ring - 1) * SIDES + side % SIDES

    triangles = []
    for ring in range(RINGS):
        for side in range(SIDES):
            a, b, c, d = index(ring, side), index(ring + 1, side), index(ring + 1, side + 1), index(ring, side + 1)
            triangles += [corners for corners in ((a, b, c), (a, c, d)) if len(set(corners)) == 3]
    return points, triangles


def to_obj(points, triangles):
    lines = ["v %.17g %.17g %.17g" % tuple(point) for point in points]
    lines += ["f %d %d %d" % (a + 1, b + 1, c + 1) for a, b, c in triangles]
    return "\n".join(lines).encode() + b"\n"


def from_obj(data):
    rows = [line.split() for line in data.decode().splitlines()]
    points = [tuple(map(float, row[1:4])) for row in rows if row[:1] == ["v"]]
    triangles = [tuple(int(word.split("/")[0]) - 1 for word in row[1:]) for row in rows if row[:1] == ["f"]]
    return points, triangles


def is_closed(triangles):
    """Every edge is run along once in each direction."""
    edges = collections.Counter(edge for a, b, c in triangles for edge in ((a, b), (b, c), (c, a)))
    return bool(edges) and all(count == 1 and edges.get((b, a)) == 1 for (a, b), count in edges.items())


def volume(points, triangles):
    def determinant(a, b, c):
        return sum(a[i] * (b[i - 2] * c[i - 1] - b[i - 1] * c[i - 2]) for i in range(3))

    return sum(determinant(*(points[corner] for corner in corners)) for corners in triangles) / 6


def bounds(points):
    """The six numbers of the bounding box."""
    return [pick(axis) for pick in (min, max) for axis in zip(*points)]


def diagonal(points):
    box = bounds(points)
    return math.dist(box[:3], box[3:])


PEBBLE = to_obj(*pebble())
BROKEN = b"ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\nproperty float z\n" \
         b"element face 1\nproperty list uchar int vertex_indices\nend_header\n0 0 0\n1 0"
