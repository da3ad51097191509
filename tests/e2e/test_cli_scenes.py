"""Names, materials, hierarchy, instances and textures, through encode and decode."""
import json
import os

import meshes
import scenes
from harness import Case

GARDEN = scenes.to_glb(*scenes.garden())


def statements(data, *keywords):
    return [line for line in data.decode().splitlines() if line.partition(" ")[0] in keywords]


class SceneCase(Case):
    def encode(self, name, *flags):
        """Returns the warnings."""
        done = self.quadpress("encode", name, "-o", "packed.qpz", "--report", "-", *flags)
        return json.loads(done.stdout)["warnings"]

    def decode(self, name):
        self.warnings = self.quadpress("decode", "packed.qpz", "-o", name).stderr.decode()
        return self.read(name)

    def decode_glb(self):
        data = self.decode("back.glb")
        self.assertEqual(scenes.validator_errors(self.folder / "back.glb"), [])
        return scenes.Glb(data)


class Gltf(SceneCase):
    def setUp(self):
        super().setUp()
        self.write("garden.glb", GARDEN)

    def test_the_validator_finds_faults(self):
        self.assertIn("MESH_PRIMITIVE_POSITION_ACCESSOR_WITHOUT_BOUNDS",
                      scenes.validator_errors(self.folder / "garden.glb"))

    def test_all_but_geometry_comes_back_as_it_was(self):
        want = scenes.Glb(GARDEN).document
        for flags in [], ["--keep", "topology"], ["--lossless"]:
            with self.subTest(flags):
                self.assertEqual(self.encode("garden.glb", *flags), [])
                back = self.decode_glb()
                got = back.document
                self.assertEqual(self.warnings, "")
                for member in "scenes", "materials", "textures", "samplers":
                    self.assertEqual(got[member], want[member])
                self.assertEqual(got["nodes"][:3], want["nodes"][:3])
                self.assertEqual([(mesh["name"], [p["material"] for p in mesh["primitives"]])
                                  for mesh in got["meshes"]], [("leaf", [1]), ("../stone", [0])])
                moves = got["nodes"][3]["extensions"]["EXT_mesh_gpu_instancing"]["attributes"]["TRANSLATION"]
                self.assertEqual(back.floats(moves), [(3, 0, 0), (5, 0, 0), (7, 0, 1)])
                self.assertEqual(back.view(got["images"][0]["bufferView"]), scenes.png())

    def test_the_texture_stays_in_place(self):
        self.encode("garden.glb", "--max-error", 0.002)
        back = self.decode_glb()
        for point, uv in zip(back.attribute(0, "POSITION"), back.attribute(0, "TEXCOORD_0")):
            self.assertLess(max(abs(point[0] - uv[0]), abs(point[1] - uv[1])), 0.01)

    def test_lossless_gives_the_same_floats(self):
        self.encode("garden.glb", "--lossless")
        back = self.decode_glb()
        for mesh, name in (0, "POSITION"), (0, "NORMAL"), (0, "TEXCOORD_0"), (1, "POSITION"), (1, "COLOR_0"):
            self.assertEqual(back.attribute(mesh, name), scenes.Glb(GARDEN).attribute(mesh, name))

    def test_geometry_alone_keeps_its_places(self):
        self.encode("garden.glb", "--keep", "geometry", "--max-error", 0.001)
        self.assertNotIn("materials", self.decode_glb().document)
        points = meshes.from_obj(self.decode("back.obj"))[0]
        for got, want in zip(meshes.bounds(points), (0, -1.2, -1, 8, 2.1, 3)):
            self.assertAlmostEqual(got, want, delta=0.001)
        self.assertEqual(self.listing(), ["back.glb", "back.obj", "garden.glb", "packed.qpz"])

    def test_obj_gets_its_materials_and_images_beside_it(self):
        self.encode("garden.glb")
        (self.folder / "out").mkdir()
        obj = self.decode("out/my garden.obj")
        self.assertEqual(sorted(os.listdir(self.folder / "out")), ["my garden.obj", "my_garden.mtl", "my_garden_0.png"])
        self.assertEqual(statements(obj, "mtllib", "o"),
                         ["mtllib my_garden.mtl", "o left_\u00e9", "o right", "o path", "o path", "o path"])
        self.assertEqual(statements(self.read("out/my_garden.mtl"), "newmtl", "map_Kd"),
                         ["newmtl granite", "newmtl green", "map_Kd my_garden_0.png"])
        self.assertEqual(self.read("out/my_garden_0.png"), scenes.png())
        self.assertIn("no hierarchy", self.warnings)

    def test_a_side_file_that_cannot_be_written_leaves_nothing(self):
        self.encode("garden.glb")
        (self.folder / "back.mtl").mkdir()
        self.assert_refused(["decode", "packed.qpz", "-o", "back.obj"], 1, "cannot write back.mtl")
        os.rename(self.folder / "packed.qpz", self.folder / "input.mtl")
        self.assert_refused(["decode", "input.mtl", "-o", "input.obj"], 1, "would overwrite the input")

    def test_a_pipe_gets_no_side_files(self):
        self.encode("garden.glb")
        done = self.quadpress("decode", "packed.qpz", "-o", "-", "--format", "obj")
        self.assertIn(b"materials and images are left out", done.stderr)
        self.assertEqual(self.listing(), ["garden.glb", "packed.qpz"])

    def test_what_is_not_kept_is_named(self):
        document, buffer = scenes.garden()
        self.write("moving.glb", scenes.to_glb({**document, "animations": [{}], "skins": [{}]}, buffer))
        warnings = " ".join(self.encode("moving.glb"))
        self.assertIn("skins", warnings)
        self.assertIn("animations", warnings)


class SideFiles(SceneCase):
    def gltf(self, uri):
        document, buffer = scenes.garden()
        document["buffers"][0]["uri"] = uri
        return json.dumps(document).encode(), buffer

    def test_a_buffer_is_found_in_or_below_the_folder_only(self):
        text, buffer = self.gltf("data/a%20b.bin")
        self.write("in/garden.gltf", text)
        self.write("in/data/a b.bin", buffer)
        self.assertEqual(self.encode("in/garden.gltf"), [])
        outside = self.write("outside.bin", buffer)
        (self.folder / "in/link.bin").symlink_to(outside)
        os.mkfifo(self.folder / "in/pipe.bin")
        for uri in "../outside.bin", str(outside), "link.bin", "pipe.bin":
            self.write("in/garden.gltf", self.gltf(uri)[0])
            self.assert_refused(["encode", "in/garden.gltf"], 1, f'external buffer "{uri}" is missing')

    def test_the_server_opens_none(self):
        server = self.serve()
        text, buffer = self.gltf("garden.bin")
        for folder in self.folder, server.data, *(path for path in server.data.iterdir() if path.is_dir()):
            (folder / "garden.bin").write_bytes(buffer)
        self.assertIn('"garden.bin" is missing', server.outcome(server.submit(text))["error"]["detail"])
        self.assertEqual(server.outcome(server.submit(GARDEN))["state"], "done")


class Obj(SceneCase):
    def setUp(self):
        super().setUp()
        self.write("sheet.obj", scenes.sheet_obj())
        self.write("looks/wall.mtl", scenes.SHEET_MTL)
        self.write("brick.png", scenes.png())

    def test_groups_and_materials_come_back(self):
        self.assertEqual(self.encode("sheet.obj"), [])
        obj = self.decode("back.obj")
        points, faces = meshes.from_obj(obj)
        state, remaining, found = {}, iter(faces), set()
        for keyword, _, rest in (line.partition(" ") for line in statements(obj, "g", "usemtl", "f")):
            state[keyword] = rest
            if keyword == "f":
                found.add((state["g"], state["usemtl"], sum(points[c][1] for c in next(remaining)) / 3 > 0.5))
        self.assertEqual(found, {("near", "brick", False), ("far", "glass", True)})
        self.assertEqual(self.read("back.mtl"), scenes.SHEET_MTL)

    def test_a_missing_library_is_a_warning(self):
        (self.folder / "looks/wall.mtl").unlink()
        self.assertIn("material library", " ".join(self.encode("sheet.obj")))
        self.assertEqual(statements(self.decode("back.obj"), "mtllib"), ["mtllib looks/wall.mtl"])

    def test_topology_keeps_quads_in_order(self):
        self.encode("sheet.obj", "--keep", "topology", "--max-error", 0.001)
        points, faces = meshes.from_obj(self.decode("back.obj"))
        self.assertEqual((len(points), faces), (len(scenes.sheet()[0]), scenes.sheet()[1]))
        for got, want in zip(points, scenes.sheet()[0]):
            self.assertLessEqual(meshes.diagonal([got, want]), 0.001)

    def test_lossless_keeps_every_digit(self):
        self.write("sheet.obj", scenes.sheet_obj(offset=1 / 3))
        self.encode("sheet.obj", "--lossless")
        self.assertEqual(meshes.from_obj(self.decode("back.obj")), meshes.from_obj(self.read("sheet.obj")))

    def test_glb_far_from_the_origin_has_a_node_transform(self):
        self.write("sheet.obj", scenes.sheet_obj(offset=5e6))
        self.encode("sheet.obj", "--max-error", 0.001)
        back = self.decode_glb()
        self.assertNotIn("floats", self.warnings)
        self.assertEqual([mesh["name"] for mesh in back.document["meshes"]], ["near", "far"])
        origin = back.document["nodes"][0]["translation"][0]
        self.assertAlmostEqual(origin + max(p[0] for p in back.attribute(0, "POSITION")), 5e6 + 1, delta=0.001)

    def test_glb_is_valid_whatever_the_values(self):
        self.write("odd.obj", b"mtllib looks/wall.mtl\nv 0 0 0 2 0 -1\nv 1 0 0\nv 0 1 0\nv 0 0 1\nvn 0 0 0\nvn 0 9 0\n"
                              b"usemtl brick\nf 1//1 2//2 3//2\no caf\xe9\nusemtl other\nf 1 2 4\nf 1 1 2\n")
        self.encode("odd.obj", "--lossless")
        self.assertEqual(self.decode_glb().document["meshes"][1]["name"], "caf\u00e9")
        self.assertIn("brought into range", self.warnings)
