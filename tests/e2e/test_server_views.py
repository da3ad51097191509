"""The tasks render, voxelize and compare, and the originals that the last one needs."""
import hashlib
import json
import os

from harness import TOLERANCE, Case, eventually, packed_pebble
from meshes import BROKEN, PEBBLE

DIGEST = hashlib.sha256(PEBBLE).hexdigest()


class Views(Case):
    def test_each_task_gives_what_its_command_does(self):
        server = self.serve()
        server.outcome(server.submit())
        self.write("pebble.obj", PEBBLE)
        self.write("pebble.qpz", packed_pebble())
        self.quadpress("render", "pebble.qpz", "-o", "0.png", "--size", 48, "--view", "top", "--depth")
        self.quadpress("voxelize", "pebble.qpz", "-o", "1.json", "--base", 4, "--levels", 2)
        found = self.quadpress("compare", "pebble.obj", "pebble.qpz", "--heatmap", "2.png", "--size", 48,
                               "--side-by-side").stdout
        reports = []
        for name, query in (("0.png", "task=render&size=48&view=top&depth"),
                            ("1.json", "task=voxelize&base=4&levels=2&format=json"),
                            ("2.png", f"task=compare&original={DIGEST}&size=48")):
            job = self.assert_ends(server, server.submit(packed_pebble(), query), "done", 1)
            reply = server.result(job["id"])
            self.assertEqual(reply.body, self.read(name))
            self.assertEqual(reply.headers["Content-Type"] == "image/png", name.endswith("png"))
            self.assertEqual(job["report"]["output"], {"format": name[2:], "bytes": len(reply.body)})
            reports.append(job["report"])
        self.assertEqual(reports[1]["voxels"]["voxels"], len(json.loads(self.read("1.json"))["leaves"]))
        self.assertEqual(reports[2]["comparison"], json.loads(found))
        self.assertLessEqual(reports[2]["comparison"]["max"], TOLERANCE)

    def test_refusals(self):
        server = self.serve()
        for query, cause in (("task=render&size=1", "size"), ("task=render&tolerance=0.1", "no option"),
                             ("task=voxelize&levels=9", "4096"), ("task=voxelize&format=glb", "binvox"),
                             ("task=compare", "original"), ("task=compare&original=../id", "sha256")):
            self.assert_problem(server.call("POST", f"/v1/jobs?{query}", PEBBLE), 400, "bad_option", cause)
        for body, query, code in ((BROKEN, "task=render", "bad_input"),
                                  (PEBBLE, f"task=compare&original={DIGEST}", "bad_argument")):
            self.assertEqual(self.assert_ends(server, server.submit(body, query), "failed", 1)["error"]["code"], code)

    def test_an_original_goes_with_its_job_or_with_time(self):
        server = self.serve()
        original = server.data / "originals" / DIGEST
        job = server.outcome(server.submit())
        self.assertEqual(original.read_bytes(), PEBBLE)
        server.call("DELETE", f"/v1/jobs/{job['id']}")
        eventually(lambda: not original.exists(), "it is deleted")

        server.outcome(server.submit())
        server.stop()
        os.utime(original, (1, 1))
        server = self.serve("--keep-originals", 1)
        eventually(lambda: not original.exists(), "it expires")
        server.stop()
        server = self.serve("--keep-originals", 0)
        self.assert_gives_pebble(server, server.submit())
        self.assertFalse(original.exists())
