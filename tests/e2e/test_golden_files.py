"""Files of .qpz version 1 decode as they did on the day that they were made."""
import json

from golden import pins
from golden.recipes import RECIPES
from harness import Case

PINNED = pins.load(pins.FILE_PINS)


class Digests(Case):
    """These need only golden-digest, so a second compiler has little to build."""

    def assert_as_pinned(self, threads, simd):
        found = pins.digests((pins.FILES / f"{name}.qpz" for name in PINNED), threads, simd)
        for name, digest in zip(PINNED, found, strict=True):
            with self.subTest(name):
                self.assertEqual(digest, PINNED[name]["digest"])

    def test_on_one_thread_without_simd(self):
        self.assert_as_pinned(1, "scalar")

    def test_on_three_threads(self):
        self.assert_as_pinned(3, "auto")


class Commands(Case):
    def test_every_file_method_and_keep_is_pinned(self):
        self.assertEqual({path.stem for path in pins.FILES.iterdir()}, set(PINNED))
        self.assertEqual(set(RECIPES), set(PINNED))
        self.assertEqual({entry["method"] for pin in PINNED.values() for entry in pin["info"]["methods"]},
                         {"quadric", "patch", "caoen", "spline"})
        for flag in "--keep geometry", "--keep attributes", "--keep topology", "--lossless":
            self.assertTrue(any(flag in flags for _, flags in RECIPES.values()), flag)

    def test_info_and_decode(self):
        for name, pin in PINNED.items():
            with self.subTest(name):
                path = pins.FILES / f"{name}.qpz"
                info = json.loads(self.quadpress("info", path).stdout)
                self.assertEqual(pins.as_far_as_pinned(info, pin["info"]), pin["info"])
                self.quadpress("decode", path, "-o", f"{name}.stl")
                self.assertEqual(len(self.read(f"{name}.stl")), 84 + 50 * pin["digest"]["levels"][0]["triangles"])
