"""The job routes."""
import hashlib
import json
from concurrent.futures import ThreadPoolExecutor

from harness import TOLERANCE, Case, Reply, eventually, packed_pebble
from meshes import BROKEN, PEBBLE

TIME = r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$"


class Running(Case):
    def setUp(self):
        super().setUp()
        self.server = self.serve("--workers", 2, "--threads", 1)

    def test_a_job_gives_what_the_command_line_gives(self):
        accepted = self.server.call("POST", f"/v1/jobs?tolerance={TOLERANCE}&name=pebble.obj&task=encode", PEBBLE)
        job_id = accepted.json["id"]
        self.assertEqual((accepted.status, accepted.headers["Location"]), (202, f"/v1/jobs/{job_id}"))
        self.assertEqual((accepted.json["state"], accepted.json["started"]), ("queued", None))
        self.assertRegex(job_id, "^[0-9a-f]{32}$")

        job = self.server.outcome(job_id)
        self.assertEqual([job[key] for key in ("state", "name", "task", "attempts", "error", "options")],
                         ["done", "pebble.obj", "encode", 1, None, {"tolerance": str(TOLERANCE)}])
        self.assertEqual(job["progress"], {"stage": "done", "fraction": 1})
        self.assertEqual(job["input"], {"bytes": len(PEBBLE), "sha256": hashlib.sha256(PEBBLE).hexdigest()})
        self.assertEqual(job["result"], {"format": "qpz", "bytes": len(packed_pebble()), "reused_from": None})
        self.assertEqual([self.server.call("GET", f"/v1/jobs?{query}").json["jobs"] for query in ("", "brief")],
                         [[job], [{**job, "report": None}]])
        for key in "created", "started", "finished":
            self.assertRegex(job[key], TIME)
        self.assertEqual(self.server.result(job_id).body, packed_pebble())

        local = self.quadpress("encode", "-", "-o", "/dev/null", "--tolerance", TOLERANCE, "--report=-", input=PEBBLE)
        for key in "input", "output", "error", "warnings":
            self.assertEqual(job["report"][key], json.loads(local.stdout)[key])
        self.assertEqual(job["report"]["threads"], 1)

    def test_a_long_report_comes_whole(self):
        names = [f"{number:0100}" for number in range(200)]
        body = "".join(f"o {name}\nv {at} 0 0\nv {at} 1 0\nv {at} 0 {at + 1}\nf -3 -2 -1\n"
                       for at, name in enumerate(names))
        job = self.server.outcome(self.server.submit(body.encode(), "tolerance=0.0001"))
        self.assertCountEqual([part["name"] for part in job["report"]["output"]["parts"]], names)

    def test_a_result_is_not_sent_twice_to_a_client_that_has_it(self):
        job_id = self.server.submit()
        tag = self.server.result(job_id).headers["ETag"]
        connection = self.server.connect()
        self.addCleanup(connection.close)
        # On one connection, so that a stray body would garble the next answer.
        for method, known, status, body in (("GET", tag, 304, b""), ("HEAD", '"x"', 200, b""),
                                            ("GET", '"x"', 200, packed_pebble())):
            connection.request(method, f"/v1/jobs/{job_id}/result", headers={"If-None-Match": known})
            reply = Reply.of(connection.getresponse())
            self.assertEqual((reply.status, reply.body, reply.headers["ETag"]), (status, body, tag))

    def test_a_broken_file_fails_its_job_alone(self):
        for body, code in (BROKEN, "bad_input"), (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "unknown_format"):
            job = self.server.outcome(self.server.submit(body))
            self.assertEqual((job["state"], job["error"]["code"], job["attempts"]), ("failed", code, 1))
            self.assertTrue(job["error"]["detail"])
            self.assert_problem(self.server.result(job["id"]), 409, "no_result", job["error"]["detail"])
        self.assertEqual(self.server.result(self.server.submit()).body, packed_pebble())

    def test_deleting_a_finished_job_removes_its_files(self):
        job_id = self.server.outcome(self.server.submit())["id"]
        eventually(lambda: self.server.files() == [f"{job_id}-1.qpz"], "only the result is left")
        self.assertEqual(self.server.call("DELETE", f"/v1/jobs/{job_id}").status, 204)
        for method, tail in ("GET", ""), ("GET", "/result"), ("DELETE", ""):
            self.assert_problem(self.server.call(method, f"/v1/jobs/{job_id}{tail}"), 404, "job_not_found")
        eventually(lambda: not self.server.files(), "the result is gone")

    def test_many_clients_at_once_lose_no_job(self):
        def client(number):
            return self.server.outcome(self.server.submit(BROKEN if number % 8 else PEBBLE))

        with ThreadPoolExecutor(16) as pool:
            jobs = list(pool.map(client, range(32)))
        self.assertEqual([job["state"] for job in jobs], (["done"] + ["failed"] * 7) * 4)
        self.assertEqual(len({job["id"] for job in jobs}), 32)


class Queued(Case):
    def setUp(self):
        super().setUp()
        self.server = self.serve("--workers", 0)

    def page(self, query):
        page = self.server.call("GET", f"/v1/jobs?{query}").json
        return [job["id"] for job in page["jobs"]], page["next"]

    def test_health(self):
        self.assertEqual(self.server.call("GET", "/healthz").json["status"], "ok")

    def test_a_wait_ends_when_its_time_is_up(self):
        job_id = self.server.submit()
        self.assertEqual(self.server.call("GET", f"/v1/jobs/{job_id}?wait=0.05").json["state"], "queued")
        self.assert_problem(self.server.call("GET", f"/v1/jobs/{job_id}/result?wait=0.05"), 409, "not_ready", "queued")

    def test_cancelling_wakes_those_who_wait(self):
        job_id, other = self.server.submit(), self.server.submit()
        waiting = [self.server.begin("GET", f"/v1/jobs/{job_id}?wait=1000") for _ in range(3)]
        self.server.call("GET", f"/v1/jobs/{other}?wait=0.05")
        cancelled = self.server.call("DELETE", f"/v1/jobs/{job_id}")
        self.assertEqual((cancelled.status, cancelled.json["state"]), (200, "cancelled"))
        self.assertEqual([finish().json["state"] for finish in waiting], ["cancelled"] * 3)
        self.assert_problem(self.server.result(job_id), 409, "no_result", "cancelled")
        eventually(lambda: self.server.files() == [other], "the cancelled input is gone")

    def test_the_list_is_newest_first_and_paged(self):
        newest_first = [self.server.submit() for _ in range(5)][::-1]
        self.assertEqual(self.page(""), (newest_first, None))
        self.assertEqual(self.page("limit=5"), (newest_first, None))
        self.assertEqual(self.page(f"after={newest_first[2]}"), (newest_first[3:], None))
        first, cursor = self.page("limit=2")
        self.assertEqual(first, newest_first[:2])

        self.server.call("DELETE", f"/v1/jobs/{first[1]}")
        self.assertEqual(self.page("state=cancelled"), ([first[1]], None))
        self.assertEqual(self.page("state=done"), ([], None))
        self.server.call("DELETE", f"/v1/jobs/{first[1]}")
        self.assertEqual(self.page(f"after={cursor}&state=queued"), (newest_first[2:], None))
        self.assert_problem(self.server.call("GET", f"/v1/jobs?after={first[1]}"), 404, "job_not_found")

    def test_wrong_parameters_are_refused_by_name(self):
        job = f"/v1/jobs/{self.server.submit()}"
        for path, cause in {"/v1/jobs?state=busy": "queued|running", "/v1/jobs?limit=0": "limit must be",
                            "/v1/jobs?after=x": "after must be", "/v1/jobs?page=2": "'page'",
                            f"{job}?wait=soon": "wait must be", f"{job}?wait=-1": "wait must be",
                            f"{job}?wait": "wait must be", f"{job}?block=1": "'block'"}.items():
            with self.subTest(path):
                self.assert_problem(self.server.call("GET", path), 400, "bad_option", cause)

    def test_unknown_paths_and_methods(self):
        job_id = self.server.submit()
        for job in "nope", "0" * 32, job_id.upper(), job_id + "0", "%2e%2e":
            self.assert_problem(self.server.call("GET", f"/v1/jobs/{job}/result"), 404, "job_not_found")
        for path in "/v2/jobs", f"/v1/jobs/{job_id}/input", "/v1/jobs/..%2fqueue.sqlite/result", "/%ff%0a":
            self.assert_problem(self.server.call("GET", path), 404, "not_found")
        reply = self.server.call("PUT", f"/v1/jobs/{job_id}", b"body")
        self.assert_problem(reply, 405, "method_not_allowed")
        self.assertEqual(reply.headers["Allow"], "GET, HEAD, DELETE")

    def test_higher_priority_runs_first(self):
        low, early, high, late = [self.server.submit(BROKEN, f"priority={p}") for p in (-1, 0, 7, 0)]
        self.server.stop()
        server = self.serve("--workers", 1)
        self.assertEqual(server.outcome(low)["priority"], -1)
        self.assertEqual([event["job"] for event in server.events("job_started")], [high, early, late, low])


class RunningOnPostgres(Running):
    uses_postgres = True


class QueuedOnPostgres(Queued):
    uses_postgres = True
