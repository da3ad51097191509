"""Methods spline and caoen, and their commands."""
import json
from pathlib import Path

import meshes
from harness import Case, packed_pebble

SEEDS = Path(__file__).resolve().parents[1] / "fuzz" / "seeds"
SURFACES = (SEEDS / "obj" / "surfaces.obj").read_bytes()


class Surfaces(Case):
    def encode(self, name, *flags):
        return json.loads(self.quadpress("encode", name, "--report", "-", *flags).stdout)

    def test_auto_picks_spline_for_each_format(self):
        for seed, patches in ("bpt/two.bpt", 2), ("obj/surfaces.obj", 2), ("iges/parts.igs", 3):
            self.write("in", (SEEDS / seed).read_bytes())
            report = self.encode("in", "-o", "out.qpz")
            self.assertEqual(report["input"]["format"], seed.split("/")[0])
            self.assertEqual([part["method"] for part in report["output"]["parts"]], ["spline"])
            self.assertEqual(json.loads(self.quadpress("info", "out.qpz").stdout)["functions"]["patches"], patches)

    def test_patches_come_back_with_names_and_materials(self):
        self.write("in.mtl", b"newmtl paint\nKd 1 0 0\n")
        self.write("in.obj", b"mtllib in.mtl\nusemtl paint\n" + SURFACES)
        self.encode("in.obj")
        self.quadpress("decode", "in.qpz", "-o", "back.obj", "--patches")
        self.assert_refused(["decode", "in.qpz", "-o", "back.ply", "--patches"], 2, "OBJ")
        server = self.serve()
        job = server.submit(self.read("in.qpz"), "task=decode&format=obj&patches")
        self.assertEqual(b"mtllib back.mtl\n" + server.result(job).body, self.read("back.obj"))
        lines = self.read("back.obj").decode().splitlines()
        self.assertEqual([line for line in lines if line.startswith(("g ", "cstype", "usemtl", "f "))],
                         ["g lid", "usemtl paint", "cstype rat bspline", "g flap", "cstype bspline"])
        self.assertIn(b"Kd 1 0 0", self.read("back.mtl"))

    def test_morph_and_proxy(self):
        self.write("a.obj", meshes.PEBBLE)
        report = self.encode("a.obj", "--method", "caoen", "--tolerance", 0.03)
        self.assertGreater(report["output"]["functions"]["key_points"], 0)
        self.quadpress("morph", "a.qpz", "a.qpz", "--at", 0.5, "-o", "half.qpz", "--tolerance", 0.03)
        self.assertEqual(json.loads(self.quadpress("info", "half.qpz").stdout)["methods"][0]["method"], "caoen")
        self.quadpress("morph", "a.qpz", "half.qpz", "--at", 0.25, "-o", "mix.obj")
        self.assertIn(b"\nvn ", self.read("mix.obj"))
        proxy = json.loads(self.quadpress("proxy", "a.obj", "-o", "-", "--key-points", 10, "--sharpness", 8).stdout)
        self.assertEqual((len(proxy["w"]), proxy["q"]), (10, 8))
        for point in meshes.pebble()[0]:
            offset = [p - c for p, c in zip(point, proxy["centre"])]
            self.assertLess(sum(max(0, sum(a * b for a, b in zip(offset, w))) ** 8 for w in proxy["w"]), 1.001)

    def test_refusals(self):
        self.write("a.obj", meshes.PEBBLE)
        self.write("a.qpz", packed_pebble())
        self.write("trimmed.obj", SURFACES.replace(b"parm v 0 1\n", b"parm v 0 1\ntrim 0 1 1\n"))
        for words, code, cause in (("encode trimmed.obj -o out.qpz", 1, "('flap') is trimmed"),
                                   ("decode a.qpz --patches -o out.obj", 1, "no patches"),
                                   ("morph a.obj a.obj --at 0.5 -o out.obj", 1, "method caoen"),
                                   ("morph a.obj a.obj --at 2 -o out.obj", 2, "from 0 to 1"),
                                   ("proxy a.obj --sharpness 12 -o out.obj", 2, "power of two")):
            self.assert_refused(words.split(), code, cause)

    def test_the_server_gives_what_the_commands_do(self):
        server = self.serve()
        for body, method in (SURFACES, "spline"), (meshes.PEBBLE, "caoen"):
            self.write("in.obj", body)
            self.encode("in.obj", "--method", method, "--tolerance", 0.03)
            self.quadpress("decode", "in.qpz", "-o", "out.ply")
            job = self.assert_ends(server, server.submit(body, f"method={method}&tolerance=0.03"), "done", 1)
            self.assertEqual(server.result(job["id"]).body, self.read("in.qpz"))
            job = self.assert_ends(server, server.submit(self.read("in.qpz"), "task=decode&format=ply"), "done", 1)
            self.assertEqual(server.result(job["id"]).body, self.read("out.ply"))
