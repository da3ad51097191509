"""The patch models that golden files are made from, as OBJ."""
import math
from typing import Sequence

Rows = Sequence[Sequence[Sequence[float]]]


def surface(rows: Rows, knots_u: Sequence[float], knots_v: Sequence[float]) -> str:
    points = [point for row in rows for point in row]
    return "\n".join([
        *("v " + " ".join(map(repr, point)) for point in points),
        "cstype rat bspline" if len(points[0]) == 4 else "cstype bspline",
        f"deg {len(knots_u) - len(rows[0]) - 1} {len(knots_v) - len(rows) - 1}",
        f"surf {knots_u[0]} {knots_u[-1]} {knots_v[0]} {knots_v[-1]} " + " ".join(map(str, range(-len(points), 0))),
        "parm u " + " ".join(map(repr, knots_u)), "parm v " + " ".join(map(repr, knots_v)), "end\n"])


def bezier(rows: Rows) -> str:
    return surface(rows, *([0] * count + [1] * count for count in (len(rows[0]), len(rows))))


def roof() -> str:
    """Four cubic patches that join smoothly: one turned round, and one with no single ratio across its joints."""
    def point(i: int, j: int) -> tuple[float, float, float]:
        def bow(k: int) -> float:
            return (0, 0.3, 0.45, 0.5, 0.55, 0.4, 0.1)[k]

        stretch = 0.1 * (j - 3) if i == 4 and j > 4 else 0
        return i + stretch, j, (bow(i) + 0.05 * stretch) + bow(j)

    def net(i: int, j: int) -> list[list[tuple[float, float, float]]]:
        return [[point(i + di, j + dj) for di in range(4)] for dj in range(4)]

    return "".join(map(bezier, [net(0, 0), [row[::-1] for row in net(3, 0)[::-1]], net(0, 3), net(3, 3)]))


def vase() -> str:
    """Rational, closed on itself, with a pole, hinges and uneven knots."""
    circle = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)]
    rows = [[(x * radius, y * radius, z, math.sqrt(0.5) if x and y else 1) for x, y in circle]
            for radius, z in ((0, 0), (1, 0), (1.2, 1), (0.4, 2), (0.6, 2.5))]
    return surface(rows, [0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4], [0, 0, 0, 1, 2.7, 3.1, 3.1, 3.1])


def tube() -> str:
    """Four rational quarters, of which the last lies between two others, and a skirt along two of them."""
    def quarter(turns: int, heights: Sequence[float]) -> Rows:
        arc = [complex(x, y) * 1j ** turns for x, y in ((1, 0), (1, 1), (0, 1))]
        return [[(p.real * (1 + z * z / 4), p.imag * (1 + z * z / 4), z, weight)
                 for p, weight in zip(arc, (1, math.sqrt(0.5), 1))] for z in heights]

    skirt = [[(*point[:2], z, point[3]) for point in quarter(0, [0])[0] + quarter(1, [0])[0][1:]] for z in (-1, 0)]
    return ("".join(bezier(quarter(turns, (0, 0.5, 1.2))) for turns in range(4)) +
            surface(skirt, [0, 0, 0, 1, 1, 2, 2, 2], [0, 0, 1, 1]))


def junction(bend: float = 1) -> str:
    """Two short patches along a long one's side, and a fourth that touches at a corner."""
    def strip(ends: tuple[float, float], ys: Sequence[float], sag: float) -> str:
        a, b = ends
        return bezier([[(x, y, bend * (z / 8 + (sag if x != a and x != b and y else 0)))
                        for x, z in ((a, a * a), ((a + b) / 2, a * b), (b, b * b))] for y in ys])

    return ("g long\n" + strip((0, 4), (0, 1), 0) + "g short\n" + strip((0, 1.3), (-1, 0), 0.8) +
            strip((4, 1.3), (0, -1), 0) + strip((4, 5), (1, 2), 0))
