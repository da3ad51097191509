"""What encode, decode, info and export make."""
import json
import struct

import meshes
from harness import BUILD, TOLERANCE, Case, packed_pebble


class Encode(Case):
    def setUp(self):
        super().setUp()
        self.write("pebble.obj", meshes.PEBBLE)

    def report(self, *flags, env=None):
        done = self.quadpress("encode", "pebble.obj", "--report", "-", *flags, env=env)
        self.assertEqual(done.stderr, b"")
        return json.loads(done.stdout)

    def test_report_matches_the_files(self):
        report = self.report("--tolerance", TOLERANCE)
        points, triangles = meshes.pebble()
        self.assertEqual(report["input"]["format"], "obj")
        self.assertEqual(report["input"]["bytes"], len(meshes.PEBBLE))
        self.assertEqual(report["input"]["triangles"], len(triangles))
        self.assertAlmostEqual(report["input"]["diagonal"], meshes.diagonal(points), 4)
        self.assertEqual(report["output"]["bytes"], len(self.read("pebble.qpz")))
        self.assertEqual(report["error"]["tolerance"], TOLERANCE)
        self.assertTrue(0 < report["error"]["max"] <= TOLERANCE)

    def test_max_error_is_in_the_files_units(self):
        report = self.report("--max-error=0.02")
        self.assertAlmostEqual(report["error"]["tolerance"] * meshes.diagonal(meshes.pebble()[0]), 0.02, 5)

    def test_threads_and_instruction_set_change_no_byte(self):
        for threads, simd in (1, "scalar"), (3, ""):
            report = self.report("--tolerance", TOLERANCE, "--threads", threads, env={"QUADPRESS_SIMD": simd})
            self.assertEqual(report["threads"], threads)
            self.assertEqual(report["simd"], simd or report["simd"])
            self.assertEqual(self.read("pebble.qpz"), packed_pebble())

    def test_warnings_go_to_standard_error(self):
        self.write("lines.obj", meshes.PEBBLE + b"l 1 2\n")
        done = self.quadpress("encode", "lines.obj", "--tolerance", TOLERANCE, "--report", "-")
        warnings = json.loads(done.stdout)["warnings"]
        self.assertTrue(warnings)
        self.assertEqual(done.stderr.decode().splitlines(), [f"quadpress: lines.obj: warning: {w}" for w in warnings])

    def test_bad_input_fails_with_its_cause_and_leaves_nothing(self):
        self.write("cut.ply", meshes.BROKEN)
        self.write("empty.stl", b"")
        for name, cause in ("cut.ply", "cut short"), ("empty.stl", "empty"), ("absent.obj", "No such file"):
            with self.subTest(name):
                self.assert_refused(["encode", name, "--report", "report.json"], 1, cause)

    def test_forced_method_that_cannot_serve_says_why(self):
        points, triangles = meshes.pebble()
        self.write("open.obj", meshes.to_obj(points, triangles[100:]))
        self.assert_refused(["encode", "open.obj", "--method", "quadric"], 1, "solid")

    def test_an_open_mesh_comes_back_open(self):
        points, triangles = meshes.pebble()
        self.write("open.obj", meshes.to_obj(points, triangles[:len(triangles) // 2]))
        self.quadpress("encode", "open.obj", "--max-error", 0.01)
        self.quadpress("decode", "open.qpz", "-o", "back.obj")
        back, faces = meshes.from_obj(self.read("back.obj"))
        self.assertFalse(meshes.is_closed(faces))
        used = [points[corner] for corners in triangles[:len(triangles) // 2] for corner in corners]
        for got, wanted in zip(meshes.bounds(back), meshes.bounds(used)):
            self.assertAlmostEqual(got, wanted, delta=0.01)

    def test_the_sample_of_make_run_encodes(self):
        done = self.quadpress("encode", BUILD / "sample.ply", "-o", "/dev/null", "--tolerance", TOLERANCE, "--report=-")
        report = json.loads(done.stdout)
        self.assertEqual((len(report["output"]["parts"]), report["warnings"]), (1, []))
        self.assertGreater(report["output"]["raw_ratio"], 20)


class Decode(Case):
    def setUp(self):
        super().setUp()
        self.write("pebble.qpz", packed_pebble())

    def decode(self, name, *flags):
        self.quadpress("decode", "pebble.qpz", "-o", name, *flags)
        return self.read(name)

    def test_the_solid_comes_back_closed_and_in_place(self):
        points, triangles = meshes.from_obj(self.decode("back.obj"))
        original = meshes.pebble()
        self.assertTrue(meshes.is_closed(triangles))
        self.assertAlmostEqual(meshes.volume(points, triangles) / meshes.volume(*original), 1, delta=0.06)
        for got, wanted in zip(meshes.bounds(points), meshes.bounds(original[0])):
            self.assertAlmostEqual(got, wanted, delta=TOLERANCE * meshes.diagonal(original[0]))

    def test_the_extension_chooses_the_format_in_any_case(self):
        count = len(meshes.from_obj(self.decode("back.OBJ"))[1])
        self.assertIn(b"\nelement face %d\n" % count, self.decode("back.Ply"))
        stl = self.decode("back.stl")
        self.assertEqual((struct.unpack_from("<I", stl, 80)[0], len(stl)), (count, 84 + 50 * count))

    def test_a_pipe_takes_ply_unless_told(self):
        self.assertEqual(self.quadpress("decode", "pebble.qpz", "-o", "/dev/stdout").stdout, self.decode("back.ply"))
        piped = self.quadpress("decode", "-", "-o", "-", "--format", "obj", input=packed_pebble())
        self.assertEqual(piped.stdout, self.decode("back.obj"))

    def test_lod_gives_another_closed_mesh(self):
        coarse = self.decode("coarse.obj", "--lod", 1)
        self.assertNotEqual(coarse, self.decode("full.obj"))
        self.assertTrue(meshes.is_closed(meshes.from_obj(coarse)[1]))

    def test_a_format_that_loses_digits_warns(self):
        points, triangles = meshes.pebble()
        self.write("far.obj", meshes.to_obj([(x + 1e7, y, z) for x, y, z in points], triangles))
        self.quadpress("encode", "far.obj", "--tolerance", TOLERANCE)
        self.assertIn(b"quadpress: far.stl: warning: ", self.quadpress("decode", "far.qpz", "-o", "far.stl").stderr)
        self.assertEqual(self.quadpress("decode", "far.qpz", "-o", "far.ply").stderr, b"")

    def test_info_is_json(self):
        info = json.loads(self.quadpress("info", "pebble.qpz").stdout)
        self.assertEqual([entry["method"] for entry in info["methods"]], ["quadric"])

    def test_exported_function_is_positive_inside_only(self):
        self.quadpress("export", "pebble.qpz", "-o", "pebble.JSON")
        (part,) = json.loads(self.read("pebble.JSON"))["parts"]
        function = part["functions"][part["solid"]["function"]]

        def value(x, y, z):
            def quadric(coefficients):
                return sum(c * t for c, t in zip(coefficients, (x * x, y * y, z * z, x * y, x * z, y * z, x, y, z, 1)))

            return quadric(function["base"]) + sum(p["factor"] * max(0, quadric(p["quadric"])) ** 3
                                                   for p in function["perturbations"])

        for point in meshes.pebble()[0][::97]:
            self.assertGreater(value(*(0.93 * c for c in point)), 0)
            self.assertLess(value(*(1.07 * c for c in point)), 0)

    def test_damaged_files_fail_and_leave_nothing(self):
        whole = packed_pebble()
        flipped = whole[:-9] + bytes([whole[-9] ^ 1]) + whole[-8:]
        for data in whole[:len(whole) // 2], flipped, meshes.PEBBLE, b"":
            self.write("bad.qpz", data)
            self.assert_refused(["decode", "bad.qpz", "-o", "bad.ply"], 1, "bad.qpz: ")
            self.assert_refused(["export", "bad.qpz", "-o", "bad.json"], 1, "bad.qpz: ")
        self.assert_refused(["info", "bad.qpz"], 1, "bad.qpz: ")
