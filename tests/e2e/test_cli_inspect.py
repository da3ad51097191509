"""render, compare, curve, voxelize, and the exports for other programs."""
import json
import math
import subprocess
from xml.etree import ElementTree

from harness import PATIENCE_SECONDS, TOLERANCE, Case, packed_pebble
from meshes import BROKEN, PEBBLE, diagonal, from_obj, pebble, to_obj, volume
from pictures import read_png, silhouette

SIZE = 96


def tube(around=64):
    """Two planes and two cylinders, away from the origin."""
    profile = [(1, 0), (2, 0), (2, 1.5), (1, 1.5)]
    points = [(5 + radius * math.cos(2 * math.pi * i / around), radius * math.sin(2 * math.pi * i / around), z)
              for i in range(around) for radius, z in profile]
    quads = [(4 * i + k, 4 * ((i + 1) % around) + k, 4 * ((i + 1) % around) + (k + 1) % 4, 4 * i + (k + 1) % 4)
             for i in range(around) for k in range(4)]
    return points, [triangle for a, b, c, d in quads for triangle in ((a, b, c), (a, c, d))]


def square(height=0.0, side=1.0):
    return to_obj([(0, 0, height), (side, 0, height), (side, side, height), (0, side, height)], [(0, 1, 2), (0, 2, 3)])


class Inspecting(Case):
    def setUp(self):
        super().setUp()
        self.write("pebble.obj", PEBBLE)

    def encode(self, name, data, *flags):
        self.write(f"{name}.obj", data)
        self.quadpress("encode", f"{name}.obj", "--tolerance", TOLERANCE, *flags)
        return f"{name}.qpz"

    def render(self, name, *flags, env=None):
        return read_png(self.quadpress("render", name, "-o", "-", "--size", SIZE, *flags, env=env).stdout)

    def assert_same_outline(self, ours, theirs):
        ours, theirs = silhouette(ours), silhouette(theirs)
        self.assertGreater(len(ours), SIZE * SIZE / 12)
        self.assertLess(len(ours ^ theirs), 0.03 * len(ours))


class Render(Inspecting):
    def test_functions_look_like_their_mesh(self):
        packed = self.encode("pebble", PEBBLE, "--method", "quadric")
        cast, meshed = self.render(packed), self.render("pebble.obj")
        self.assert_same_outline(cast, meshed)
        self.assertEqual((len(cast), len(cast[0]), cast[0][0][3]), (SIZE, SIZE, 0))
        pixels = [pixel for row in cast for pixel in row]
        self.assertGreater(len({pixel[3] for pixel in pixels}), 4, "the outline is anti-aliased")
        self.assertGreater(len({pixel[0] for pixel in pixels if pixel[3] == 255}), 50, "it is lit")
        self.assertEqual(self.render(packed, "--threads", 1, env={"QUADPRESS_SIMD": "scalar"}), cast)

    def test_depths_follow_their_formula(self):
        points, triangles = tube()
        rows = self.render(self.encode("tube", to_obj(points, triangles)), "--depth", "--view", "front")
        depths = {grey for row in rows for grey in row}
        self.assertEqual((rows[SIZE // 2][SIZE // 2], rows[0][0]), (0, 0), "through the hole, and beside the tube")
        self.assertAlmostEqual(((max(depths) - 1) / 65534 - 0.5) * 1.04, 0.75 / diagonal(points), delta=TOLERANCE)

    def test_refusals(self):
        self.write("broken.ply", BROKEN)
        self.write("cut.qpz", packed_pebble()[:-1])
        for words, code, cause in ((["pebble.obj"], 2, "-o OUT.png"), (["pebble.obj", "-o", "a.jpg"], 2, "OUT.png"),
                                   (["pebble.obj", "-o", "a.png", "--size", 9000], 2, "8192"),
                                   (["pebble.obj", "-o", "a.png", "--view", "1,"], 2, "AZIMUTH,ELEVATION"),
                                   (["broken.ply", "-o", "a.png"], 1, "broken.ply"),
                                   (["cut.qpz", "-o", "a.png"], 1, "cut.qpz")):
            self.assert_refused(["render", *words], code, cause)


class Compare(Inspecting):
    def test_parallel_squares(self):
        self.write("a.obj", square())
        self.write("b.obj", square(0.01))
        found = json.loads(self.quadpress("compare", "a.obj", "b.obj").stdout)
        for value in found["max"], found["rms"], found["a"]["vertices"]["mean"], found["b"]["vertices"]["max"]:
            self.assertAlmostEqual(value, 0.01 / math.sqrt(2), delta=1e-5)
        self.assertLessEqual(0.01 / math.sqrt(2), found["bound"])
        self.assertAlmostEqual(found["normal_degrees"], 0, delta=0.1)
        self.assertGreaterEqual(found["depth"]["mean"], 0.007)

    def test_a_result_beside_its_heat_map(self):
        self.write("pebble.qpz", packed_pebble())
        found = json.loads(self.quadpress("compare", "pebble.obj", "pebble.qpz", "--heatmap", "heat.png",
                                          "--size", SIZE, "--side-by-side").stdout)
        self.assertTrue(0 < found["rms"] < found["max"] <= TOLERANCE, found)
        rows = read_png(self.read("heat.png"))
        original, result, heat = ([row[SIZE * k:SIZE * (k + 1)] for row in rows[:SIZE]] for k in range(3))
        self.assertEqual(original, self.render("pebble.obj"))
        self.assert_same_outline(original, result)
        self.assert_same_outline(original, heat)
        legend = [pixel for row in rows[SIZE:] for pixel in row]
        for name, pixels in ("map", [pixel for row in heat for pixel in row]), ("legend", legend):
            self.assertTrue(any(red > blue + 60 for red, _, blue, _ in pixels), name)
            self.assertTrue(any(blue > red + 60 for red, _, blue, _ in pixels), name)


class Curve(Inspecting):
    def test_sizes_rise_as_errors_fall_and_the_title_stays_text(self):
        name = "<b>&'\".obj"
        self.write(name, PEBBLE)
        done = self.quadpress("curve", name, "-o", "c.svg", "--report", "-", "--coarsest", 0.03, "--finest", 0.005,
                              "--steps", 2)
        chart = ElementTree.fromstring(self.read("c.svg"))
        self.assertIn(name, "".join(chart.itertext()))
        self.assertEqual(chart.findall(".//{*}b"), [])
        for coarse, fine in json.loads(done.stdout).values():
            self.assertTrue(coarse["bytes"] < fine["bytes"] and coarse["rms"] > fine["rms"], (coarse, fine))
        self.assert_refused(["curve", name, "-o", "d.svg", "--finest", 0.1], 2, "below coarsest")


class Voxelize(Inspecting):
    def test_three_formats_hold_the_same_solid(self):
        for name in "v.binvox", "v.json", "v.ply":
            report = json.loads(self.quadpress("voxelize", "pebble.obj", "--base", 6, "--levels", 2, "-o", name,
                                               "--report", "-").stdout)
        header, runs = self.read("v.binvox").split(b"data\n", 1)
        self.assertIn(b"dim 24 24 24\n", header)
        cells = [value for value, count in zip(runs[::2], runs[1::2]) for _ in range(count)]
        leaves = json.loads(self.read("v.json"))["leaves"]
        filled = [((x * side + i) * 24 + z * side + k) * 24 + y * side + j for level, x, y, z in leaves
                  for side in [4 >> level] for i in range(side) for j in range(side) for k in range(side)]
        self.assertEqual(sorted(filled), [i for i, value in enumerate(cells) if value])
        self.assertEqual((len(cells), len(filled), len(leaves)), (24 ** 3, report["uniform_voxels"], report["voxels"]))
        self.assertEqual([level["voxels"] for level in report["levels"]],
                         [sum(leaf[0] == level for leaf in leaves) for level in range(3)])
        self.assertTrue(1 < report["volume"] / volume(*pebble()) < 1.5)

        self.quadpress("encode", "v.ply", "--keep", "topology", "--tolerance", 1e-6)
        self.quadpress("decode", "v.qpz", "-o", "v.obj")
        points, faces = from_obj(self.read("v.obj"))
        triangles = [(face[0], face[k], face[k + 1]) for face in faces for k in range(1, len(face) - 1)]
        self.assertAlmostEqual(volume(points, triangles), report["volume"], delta=1e-3)

    def test_refusals(self):
        self.assert_refused(["voxelize", "pebble.obj", "-o", "v.vox"], 2, ".binvox")
        self.assert_refused(["voxelize", "pebble.obj", "-o", "v.json", "--levels", 10], 2, "9")
        self.assert_refused(["voxelize", "pebble.obj", "-o", "v.binvox", "--levels", 9], 2, "4096")


class Export(Inspecting):
    def run_tool(self, *words):
        done = subprocess.run(words, cwd=self.folder, capture_output=True, timeout=PATIENCE_SECONDS)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)

    def check_exports(self, packed):
        """Returns the warnings."""
        warnings = [self.quadpress("export", packed, "-o", name).stderr.decode() for name in ("m.pov", "m.glsl")]
        self.run_tool("povray", "-D", "+UA", "+FN", f"+W{SIZE}", f"+H{SIZE}", "+Im.pov", "+Om.png")
        self.assert_same_outline(self.render(packed), read_png(self.read("m.png")))
        for version in b"330", b"300 es\nprecision highp float;":
            main = b"out vec4 colour;\nvoid main() { colour = vec4(quadpress(gl_FragCoord.xyz)); }\n"
            self.write("m.frag", b"#version %s\n%s%s" % (version, self.read("m.glsl"), main))
            self.run_tool("glslangValidator", "m.frag")
        return warnings

    def test_a_perturbed_function(self):
        self.assertEqual(self.check_exports(self.encode("pebble", PEBBLE, "--method", "quadric")), ["", ""])
        self.assertIn(b"isosurface", self.read("m.pov"))

    def test_joined_quadrics(self):
        self.assertEqual(self.check_exports(self.encode("tube", to_obj(*tube()), "--method", "quadric")), ["", ""])
        self.assertNotIn(b"isosurface", self.read("m.pov"))

    def test_a_part_of_triangles_is_named_and_its_name_stays_a_comment(self):
        points, triangles = tube()
        first = len(points) + 1
        sheet = f"o flag */ #error \\\\x\nv 0 0 0\nv 2 0 0\nv 0 2 1\nf {first} {first + 1} {first + 2}\n"
        pov, glsl = self.check_exports(self.encode("both", to_obj(points, triangles) + sheet.encode()))
        self.assertRegex(pov, r"flag \*/ #error.*written as triangles")
        self.assertRegex(glsl, r"flag \*/ #error.*left out")

    def test_glsl_needs_a_function(self):
        self.assert_refused(["export", self.encode("square", square()), "-o", "m.glsl"], 1, "quadric")
