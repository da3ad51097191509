"""Readiness, metrics, the log, and the OpenAPI description against the real answers."""
import contextlib
import json
import os
import re
import sqlite3

from harness import ROOT, TOLERANCE, Case, packed_pebble
from meshes import BROKEN, PEBBLE

KINDS = {"string": (str,), "integer": (int,), "number": (int, float), "object": (dict,), "array": (list,)}
SAMPLE = re.compile(r'(quadpress_[a-z_]+)(\{[a-z]+="[^"\\]+"(,[a-z]+="[^"\\]+")*\})? -?[\d.e+]+')


class Operations(Case):
    def test_readiness_follows_the_data_folder(self):
        self.serve("--workers", 0).stop()
        os.utime(self.write(f"quadpress-data/results/{'a' * 32}-1.qpz", b""), (1, 1))
        server = self.serve("--workers", 0)
        server.await_event("orphan_removed")  # or the first sweep may be the one to find the fault
        self.assertEqual(server.call("GET", "/readyz").status, 200)
        server.data.rename(self.folder / "away")
        self.assert_problem(server.call("GET", "/readyz"), 503, "unavailable")
        self.assertIn("cannot use the data folder", server.await_event("fault")["detail"])
        (self.folder / "away").rename(server.data)
        self.assertEqual(server.call("GET", "/readyz").status, 200)

    def test_metrics_count_what_happened(self):
        (stuck,) = self.stuck_jobs()
        server = self.serve("--workers", 1)
        server.worker(stuck)
        jobs = [server.submit(query=f"tolerance={TOLERANCE}") for _ in range(2)] + [server.submit(BROKEN)]
        seen = server.metrics()
        self.assertEqual([seen[name] for name in ("jobs_queued", "jobs_running", "workers_busy")], [3, 1, 1])
        server.call("DELETE", f"/v1/jobs/{stuck}")
        report = server.outcome(jobs[0])["report"]
        server.await_event("job_failed")

        seen = server.metrics()
        wanted = {"jobs_queued": 0, "jobs_accepted_total": 3, "jobs_reused_total": 1, "database_up": 1,
                  'jobs_ended_total{state="done"}': 2, 'jobs_ended_total{state="failed"}': 1,
                  'jobs_ended_total{state="cancelled"}': 1, "input_bytes_total": 2 * len(PEBBLE),
                  "saved_bytes_total": 2 * (len(PEBBLE) - len(packed_pebble())), "job_wait_seconds_count": 4,
                  'job_wait_seconds_bucket{le="3600"}': 4, "job_run_seconds_count": 3,
                  'stage_seconds_count{stage="solve"}': 1, 'http_responses_total{status="202"}': 3}
        self.assertEqual({name: seen[name] for name in wanted}, wanted)
        self.assertAlmostEqual(seen['stage_seconds_sum{stage="solve"}'], report["timing_ms"]["solve"] / 1000, 5)

        text = server.call("GET", "/metrics").body.decode()
        declared = re.findall(r"^# TYPE (\w+) (?:counter|gauge|histogram)$", text, re.MULTILINE)
        self.assertEqual(declared, re.findall(r"^# HELP (\w+) ", text, re.MULTILINE))
        self.assertEqual(len(declared), len(set(declared)))
        for line in text.splitlines():
            if not line.startswith("#"):
                self.assertIn(re.sub("_(bucket|sum|count)$", "", SAMPLE.fullmatch(line)[1]), declared)

    def test_the_log_tells_a_jobs_story_in_json(self):
        server = self.serve()
        job_id = server.outcome(server.submit(BROKEN, "name=%22%0a%7d%e2%80%a8"))["id"]
        server.stop()
        entries = [json.loads(line) for line in server.log.splitlines()]
        self.assertCountEqual([(entry["level"], entry["event"]) for entry in entries if entry["event"] != "request"],
                              [("info", "server_started"), ("info", "job_accepted"), ("info", "job_started"),
                               ("warning", "job_failed"), ("info", "server_stopping"), ("info", "server_stopped")])
        (request,) = server.events("request", method="POST", route="/v1/jobs", status=202, job=job_id)
        self.assertRegex(request["time"], r"^\d{4}-.*Z$")

    def test_the_docs_and_the_deployment_files_name_only_real_settings_and_every_metric(self):
        flags = set(re.findall(r"^  --([a-z-]+)", self.quadpress("serve", "--help").stdout.decode(), re.MULTILINE))
        manual = (ROOT / "docs/operations.md").read_text()
        self.assertEqual(set(re.findall(r"`--([a-z-]+)", manual)), flags)
        files = [ROOT / "deploy" / name for name in ("Dockerfile", "quadpress.service")]
        text = "".join(path.read_text() for path in files + list(ROOT.glob("deploy/**/*.yaml")))
        variables = {name.lower().replace("_", "-") for name in re.findall(r"QUADPRESS_([A-Z_]+)", text)}
        self.assertEqual(variables - flags, {"publish"})  # that one is for Compose
        metrics = self.serve().call("GET", "/metrics").body.decode()
        for name in re.findall(r"^# TYPE quadpress_(\w+)", metrics, re.MULTILINE):
            self.assertIn(f"`{name}", manual)

    def test_what_a_worker_prints_goes_into_the_log_as_json(self):
        # With this, OpenMP prints a line as each team's threads start.
        server = self.serve("--threads", 2, env={"OMP_DISPLAY_AFFINITY": "true", "OMP_AFFINITY_FORMAT": 'thread "%n"'})
        job_id = self.assert_gives_pebble(server, server.submit())["id"]
        self.assertTrue(server.events("worker_output", job=job_id, text='thread "1"'), server.log)


class Description(Case):
    """tests/unit/test_openapi.c compares the lists of routes and options."""

    def follow(self, item):
        if "$ref" not in item:
            return item
        _, _, group, name = item["$ref"].split("/")
        return self.document["components"][group][name]

    def assert_fits(self, value, schema, where):
        schema = self.follow(schema)
        if value is None and schema.get("nullable"):
            return
        self.assertIn(type(value), KINDS[schema["type"]], where)
        self.assertIn(value, schema.get("enum", [value]), where)
        for item in value if "items" in schema else []:
            self.assert_fits(item, schema["items"], f"{where}[]")
        if isinstance(value, dict):
            self.assertLessEqual(set(schema.get("required", [])), set(value), where)
            others = schema.get("additionalProperties", "properties" not in schema)
            for key, item in value.items():
                described = schema.get("properties", {}).get(key, others)
                self.assertTrue(described, f"{where}.{key} is not described")
                if described is not True:
                    self.assert_fits(item, described, f"{where}.{key}")

    def ask(self, status, method, route, job_id="", query="", body=None, headers=None):
        reply = self.server.call(method, f"{route.replace('{id}', job_id)}?{query}", body, headers)
        self.assertEqual(reply.status, status, (route, reply.body))
        described = self.follow(self.document["paths"][route][method.lower()]["responses"][str(status)])
        self.asked.add((method.lower(), route, str(status)))
        for name in set(described.get("headers", {})) - {"Idempotent-Replayed"}:
            self.assertIn(name, reply.headers)
        if reply.body:
            schema = described["content"][reply.headers.get_content_type()]["schema"]
            if reply.headers.get_content_type().endswith("json"):
                self.assert_fits(reply.json, schema, route)
        return reply

    def setUp(self):
        super().setUp()
        self.server = self.serve("--workers", 0)
        self.document, self.asked = self.server.call("GET", "/openapi.json").json, set()
        self.operations = [(method, route, operation) for route, methods in self.document["paths"].items()
                           for method, operation in methods.items()]

    def test_every_described_answer_is_given_and_fits(self):
        stuck = self.server.submit_stuck()
        self.server.stop()
        self.server = self.serve("--workers", 1, "--max-queue", 3, "--max-upload", "1M")
        self.server.worker(stuck)
        key = {"Idempotency-Key": "1"}
        done = self.ask(202, "POST", "/v1/jobs", query=f"tolerance={TOLERANCE}", body=PEBBLE, headers=key).json["id"]
        self.ask(422, "POST", "/v1/jobs", body=BROKEN, headers=key)
        last = [self.server.submit(packed_pebble(), "task=decode"), self.server.submit(BROKEN)][-1]
        for status, body in (429, BROKEN), (413, bytes(2 << 20)):
            self.ask(status, "POST", "/v1/jobs", body=body)
        self.ask(200, "GET", "/v1/jobs", query="limit=3")
        self.ask(409, "GET", "/v1/jobs/{id}/result", done)
        self.ask(200, "DELETE", "/v1/jobs/{id}", stuck)
        self.server.outcome(last)
        self.ask(304, "GET", "/v1/jobs/{id}/result", done, headers={"If-None-Match": "*"})
        self.ask(404, "GET", "/v1/jobs", query=f"after={'0' * 32}")
        for method, route, operation in self.operations:
            if method == "get":
                self.ask(200, "GET", route, done)
            if "{id}" in route:
                self.ask(404, method.upper(), route, "0" * 32)
            if "400" in operation["responses"]:
                self.ask(400, method.upper(), route, done, "nonsense=1")
            self.ask(403, method.upper(), route, done, headers={"Host": "evil.example"})
        self.ask(204, "DELETE", "/v1/jobs/{id}", done)
        self.server.stop()

        self.server = self.serve("--token-file", self.write("tokens", b"0123456789abcdef"))
        for method, route, operation in self.operations:
            self.ask(200 if operation.get("security") == [] else 401, method.upper(), route, done)
        self.server.headers = {"Authorization": "Bearer 0123456789abcdef"}
        self.break_database()
        for method, route, operation in self.operations:
            if "503" in operation["responses"]:
                self.ask(503, method.upper(), route, done)
        self.assertEqual(self.asked, {(method, route, status) for method, route, operation in self.operations
                                      for status in operation["responses"]})

    def break_database(self):
        with contextlib.closing(sqlite3.connect(self.server.data / "queue.sqlite", timeout=60)) as database:
            database.execute("ALTER TABLE jobs RENAME TO away")

    @staticmethod
    def query_for(parameter, value):
        """A parameter of another task than encode names that first in its description."""
        task = re.match("decode|render|voxelize|compare|", parameter.get("description", ""))[0]
        task = "voxelize" if value in ("binvox", "json") else task
        query = {**({"task": task} if task else {}), parameter["name"]: value}
        return {**query, "original": "0" * 64} if query.get("task") == "compare" else query

    def test_every_described_parameter_is_taken(self):
        job_id = self.server.submit()
        self.server.call("DELETE", f"/v1/jobs/{job_id}")
        for method, route, operation in self.operations:
            for parameter in map(self.follow, operation.get("parameters", [])):
                schema = parameter["schema"]
                for value in schema.get("enum", [schema.get("default", 1)]) if parameter["in"] == "query" else []:
                    query = self.query_for(parameter, str(value).lower())
                    path = f"{route.replace('{id}', job_id)}?{'&'.join(map('='.join, query.items()))}"
                    reply = self.server.call(method.upper(), path, BROKEN if method == "post" else None)
                    self.assertIn(reply.status, (200, 202, 409), (path, reply.body))
