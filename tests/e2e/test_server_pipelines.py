"""What scripts lean on: repeats, reuse, decoding, and the recipes in the docs."""
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor

from harness import PATIENCE_SECONDS, ROOT, TOLERANCE, Case, environment, packed_pebble
from meshes import BROKEN, PEBBLE

QUERY = f"tolerance={TOLERANCE}"
RECIPES = ROOT / "docs" / "recipes.md"


class Repeats(Case):
    def post(self, server, key, body=PEBBLE, query=QUERY):
        return server.call("POST", f"/v1/jobs?{query}", body, {"Idempotency-Key": key})

    def test_a_key_gives_the_first_job_again_and_no_other(self):
        server = self.serve("--workers", 0)
        first, again = self.post(server, "it's 1"), self.post(server, '"it\'s 1"')
        self.assertEqual((again.status, again.json), (202, first.json))
        self.assertEqual(again.headers["Location"], first.headers["Location"])
        self.assertEqual([reply.headers["Idempotent-Replayed"] for reply in (first, again)], [None, "true"])
        for body, query in (PEBBLE + b"\n", QUERY), (PEBBLE, "tolerance=0.1"), (PEBBLE, f"{QUERY}&name=other"):
            self.assert_problem(self.post(server, "it's 1", body, query), 422, "idempotency_key_taken")
        self.await_files(server, [first.json["id"]])
        self.assertNotEqual(self.post(server, "it's 2").json["id"], first.json["id"])

    def test_repeats_at_the_same_time_make_one_job(self):
        servers = [self.serve("--workers", 0) for _ in range(2 if self.uses_postgres else 1)]
        with ThreadPoolExecutor(8) as pool:
            jobs = set(pool.map(lambda server: self.post(server, "key").json["id"], servers * 8))
        self.assertEqual(len(jobs), 1)
        self.await_files(servers[0], jobs)

    def test_the_same_bytes_and_options_get_the_same_result_without_a_worker(self):
        server = self.serve()
        first = self.assert_gives_pebble(server, server.submit(query=f"{QUERY}&effort=normal"))
        twin = server.call("POST", f"/v1/jobs?effort=normal&{QUERY}&name=twin.obj&priority=3", PEBBLE).json
        self.assertEqual([twin[key] for key in ("state", "name", "report")], ["done", "twin.obj", first["report"]])
        self.assertEqual(twin["result"], {**first["result"], "reused_from": first["id"]})
        server.call("DELETE", f"/v1/jobs/{first['id']}")
        self.await_files(server, [f"{twin['id']}-0.qpz"])
        self.assert_gives_pebble(server, twin["id"], attempts=0)

        for body, query in (PEBBLE + b"\n", f"{QUERY}&effort=normal"), (PEBBLE, "tolerance=0.01&effort=normal"), \
                           (PEBBLE, f"{QUERY}&effort=normal&reuse=false"):
            self.assertIsNone(server.outcome(server.submit(body, query))["result"]["reused_from"])
        self.assertEqual(len(server.events("job_started")), 4)

    def test_a_job_takes_the_result_of_a_twin_that_ended_while_it_waited(self):
        server = self.serve("--workers", 0)
        first, second = server.submit(query=QUERY), server.submit(query=QUERY)
        server.stop()
        server = self.serve("--workers", 1)
        self.assertEqual(self.assert_gives_pebble(server, second)["result"]["reused_from"], first)
        self.assertEqual(len(server.events("job_started")), 1)

    def test_a_twin_whose_file_is_gone_is_not_reused(self):
        server = self.serve()
        first = server.outcome(server.submit(query=QUERY))["id"]
        (server.data / "results" / f"{first}-1.qpz").unlink()
        self.assert_problem(server.result(first), 503, "unavailable", "cannot open the result")
        self.assertIsNone(self.assert_gives_pebble(server, server.submit(query=QUERY))["result"]["reused_from"])


class RepeatsOnPostgres(Repeats):
    uses_postgres = True


class Decoding(Case):
    def test_it_gives_what_the_command_line_gives(self):
        server = self.serve()
        self.write("a.qpz", packed_pebble())
        for query, words, kind in ("", [], "ply"), ("format=obj", [], "obj"), ("format=stl", [], "stl"), \
                                  ("format=glb&lod=1", ["--lod", 1], "glb"):
            job = server.outcome(server.submit(packed_pebble(), f"{query}&task=decode&name=a.qpz"))
            result = server.result(job["id"])
            self.assertEqual(result.body, self.quadpress("decode", "a.qpz", "-o", "-", "--format", kind, *words).stdout)
            self.assertIn(f'filename="a.{kind}"', result.headers["Content-Disposition"])
            self.assertEqual([job["result"][key] for key in ("format", "bytes")], [kind, len(result.body)])
            self.assertEqual(job["report"]["output"]["bytes"], len(result.body))
            self.assertGreater(job["report"]["output"]["triangles"], 0)

    def test_a_bad_file_is_not_tried_again(self):
        server = self.serve()
        for body, code in (PEBBLE, "unknown_format"), (packed_pebble()[:-9], "bad_input"):
            job = self.assert_ends(server, server.submit(body, "task=decode"), "failed", 1)
            self.assertEqual(job["error"]["code"], code)
        self.await_files(server, [])


class Recipes(Case):
    def cook(self, title, server, code=0):
        """Runs the script under that heading, as it stands but for the tolerance."""
        script = re.search(rf"^## {title}\n.*?^```sh\n(.*?)^```", RECIPES.read_text(), re.DOTALL | re.MULTILINE)[1]
        done = subprocess.run(["bash", "-c", script.replace("tolerance=0.001", QUERY)], cwd=self.folder, text=True,
                              env=environment({"URL": server.url, "TOKEN": "0123456789abcdef", "no_proxy": "*"}),
                              capture_output=True, timeout=PATIENCE_SECONDS)
        self.assertEqual(done.returncode, code, done.stderr)
        return done.stdout + done.stderr

    def serve_with_token(self, *flags):
        return self.serve("--token-file", self.write("tokens", b"0123456789abcdef"), *flags)

    def test_one_file_and_back(self):
        server = self.serve_with_token()
        self.write("scan.ply", PEBBLE)
        self.assertIn('"ratio"', self.cook("One file", server))
        self.assertEqual(self.read("scan.qpz"), packed_pebble())
        self.cook("Back to a mesh", server)
        self.assertEqual(self.read("scan.glb")[:4], b"glTF")

    def test_a_folder_with_odd_names_a_broken_file_and_a_short_queue(self):
        server = self.serve_with_token("--workers", 1, "--max-queue", 2)
        names = ["a.obj", "sub/a.obj", 'it\'s "$(odd)", no; yes & #1%.obj', "-é.obj"]
        for name in names:
            self.write(f"meshes/{name}", PEBBLE)
        self.write("meshes/broken.ply", BROKEN)
        self.assertRegex(self.cook("A folder", server, code=123), r"broken\.ply: .*the job failed")
        self.assertEqual([self.read(f"packed/{name}.qpz") for name in names], [packed_pebble()] * len(names))
        self.assertEqual([name for name in self.listing() if "broken" in name], ["meshes/broken.ply"])
        (self.folder / "meshes/broken.ply").unlink()
        self.cook("A folder", server)
        self.assertEqual(server.metrics()["jobs_accepted_total"], len(names) + 1)
