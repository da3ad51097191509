"""Archives, units and the formats that assimp reads, through the command line and the server."""
import gzip
import io
import json
import zipfile
from pathlib import Path

import meshes
import scenes
from harness import Case

SEEDS = Path(__file__).resolve().parents[1] / "fuzz/seeds"
FBX = (SEEDS / "fbx/text.fbx").read_bytes()
DAE = (SEEDS / "dae/plate.dae").read_bytes()


def zip_of(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            with archive.open(name, "w", force_zip64=True) as entry:
                entry.write(content)
    return data.getvalue()


class Formats(Case):
    def report(self, name, *flags):
        return json.loads(self.quadpress("encode", name, "-o", "packed.qpz", "--report", "-", *flags).stdout)

    def decode(self, name):
        self.quadpress("decode", "packed.qpz", "-o", name)
        return self.read(name)

    def test_coordinates_stay_and_a_valid_glb_converts_them(self):
        sheared = (SEEDS / "3mf/components.model").read_bytes().replace(b'"-1 0 0 0 1', b'"-1 0 0 3 1')
        self.write("upload", zip_of({"3D/3dmodel.model": sheared}))
        given = self.report("upload", "--lossless")["input"]
        self.assertEqual((given["format"], given["metres_per_unit"], given["up"]), ("3mf", 0.0254, "+z"))
        self.assertEqual(meshes.volume(*meshes.from_obj(self.decode("back.obj"))), 3)
        document = scenes.Glb(self.decode("back.glb")).document
        [root] = document["scenes"][0]["nodes"]
        self.assertEqual(document["nodes"][root]["matrix"],
                         [0.0254, 0, 0, 0, 0, 0, -0.0254, 0, 0, 0.0254, 0, 0, 0, 0, 0, 1])
        self.assertEqual(scenes.validator_errors(self.folder / "back.glb"), [])

    def test_floats_coarser_than_the_tolerance_are_a_warning(self):
        self.write("far.fbx", FBX.replace(b'"A", 10, 0, 0', b'"A", 100000, 0, 0'))
        self.assertIn("32-bit floats", " ".join(self.report("far.fbx", "--max-error", 0.001)["warnings"]))
        self.assertNotIn("32-bit floats", " ".join(self.report("far.fbx", "--max-error", 0.1)["warnings"]))

    def test_a_file_that_breaks_assimp_is_refused_and_the_next_is_read(self):
        self.write("loop.dae", DAE.replace(b"<translate>", b'<instance_node url="#part"/><translate>'))
        self.write("plate.dae", DAE)
        done = self.quadpress("encode", "loop.dae", "plate.dae", code=1)
        self.assertIn(b"loop.dae: DAE: the file is damaged", done.stderr)
        self.assertEqual(self.listing(), ["loop.dae", "plate.dae", "plate.qpz"])

    def test_side_files_are_found_in_another_letter_case(self):
        self.write("sheet.obj.gz", gzip.compress(scenes.sheet_obj()))
        self.write("Looks/WALL.mtl", scenes.SHEET_MTL)
        self.assertEqual(self.report("sheet.obj.gz")["warnings"], [])
        self.decode("back.obj")
        self.assertEqual(self.read("back.mtl"), scenes.SHEET_MTL)

    def test_a_file_past_the_limit_is_refused_unread(self):
        with self.write("sparse.stl", b"").open("r+b") as file:
            file.truncate(17 << 30)
        self.assert_refused(["encode", "sparse.stl"], 1, "past the limit of 16 GiB")

    def test_an_upload_brings_its_side_files_in_a_zip_and_reaches_no_others(self):
        server = self.serve()
        files = {"a/sheet.obj": scenes.sheet_obj(), "a/looks/wall.mtl": scenes.SHEET_MTL, "a/brick.png": scenes.png()}
        job = server.outcome(server.submit(zip_of(files)))
        self.assertEqual(job["report"]["warnings"], [])
        self.write("packed.qpz", server.call("GET", f"/v1/jobs/{job['id']}/result").body)
        glb = scenes.Glb(self.decode("back.glb"))
        self.assertEqual(glb.view(glb.document["images"][0]["bufferView"]), scenes.png())
        self.assertEqual(scenes.validator_errors(self.folder / "back.glb"), [])

        outside = self.write("outside.png", scenes.png())
        job = server.outcome(server.submit(zip_of({"a.dae": DAE.replace(b"skin.png", bytes(outside))})))
        self.assertNotIn(scenes.png(), server.call("GET", f"/v1/jobs/{job['id']}/result").body)
        self.assertEqual((job["state"], job["report"]["input"]["format"]), ("done", "dae"))
