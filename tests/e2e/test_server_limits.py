"""Limits on the queue, on jobs and on clients; the sharing of CPUs; and what expires."""
import contextlib
import os
import select
import time
from pathlib import Path

from harness import PATIENCE_SECONDS, Case, eventually, is_alive
from meshes import BROKEN, PEBBLE

POST = b"POST /v1/jobs HTTP/1.1\r\nHost: localhost\r\n"


class Intake(Case):
    def test_a_full_queue_refuses_before_the_body_and_until_there_is_room(self):
        server = self.serve("--workers", 0, "--max-queue", 2)
        first = server.call("POST", "/v1/jobs", BROKEN, {"Idempotency-Key": "first"}).json["id"]
        late = self.enter(server.raw_socket(POST + b"Content-Length: 2\r\n\r\nv"))
        eventually(lambda: len(server.files()) == 2, "the upload has begun")
        second = server.submit()
        late.sendall(b"\n")
        self.assertRegex(late.recv(4096), b"^HTTP/1.1 429 ")

        reply = server.call("POST", "/v1/jobs", PEBBLE)
        self.assert_problem(reply, 429, "queue_full", "limit of 2")
        self.assertGreater(int(reply.headers["Retry-After"]), 0)
        with server.raw_socket(POST + b"Content-Length: 999999\r\nExpect: 100-continue\r\n\r\n") as client:
            self.assertRegex(client.recv(4096), b"^HTTP/1.1 429 ")
        self.assertEqual(server.call("POST", "/v1/jobs", BROKEN, {"Idempotency-Key": "first"}).json["id"], first)
        self.await_files(server, [first, second])
        server.call("DELETE", f"/v1/jobs/{first}")
        self.assertEqual(server.call("POST", "/v1/jobs", PEBBLE).status, 202)

    def test_uploads_leave_room_on_the_disk(self):
        server = self.serve("--workers", 0, "--min-free", "100000T")
        reply = server.call("POST", "/v1/jobs", PEBBLE)
        self.assert_problem(reply, 503, "disk_full", "No space left")
        self.assertIn("Retry-After", reply.headers)
        self.await_files(server, [])

    def test_uploads_at_a_time_are_bounded(self):
        server = self.serve("--workers", 0, "--client-timeout", 1000)
        with contextlib.ExitStack() as stack:
            for _ in range(512):
                stack.enter_context(server.raw_socket(POST + b"Content-Length: 2\r\n\r\nv"))
            eventually(lambda: server.metrics()["uploads"] == 512, "all have begun")
            self.assert_problem(server.call("POST", "/v1/jobs", BROKEN), 429, "too_many_uploads")
        self.await_files(server, [])
        self.assertEqual(server.call("POST", "/v1/jobs", BROKEN).status, 202)


class Clients(Case):
    def test_one_that_stalls_or_trickles_is_dropped(self):
        server = self.serve("--workers", 0, "--client-timeout", 0.5)
        body = POST + b"Content-Length: 999999\r\n\r\n"
        for start, trickles in (b"", False), (body, False), (POST + b"X-Slow: ", True), (body, True):
            deadline = time.monotonic() + PATIENCE_SECONDS / 4
            with server.raw_socket(start) as client, contextlib.suppress(ConnectionError):
                while not select.select([client], [], [], 0.05)[0]:
                    self.assertLess(time.monotonic(), deadline)
                    client.sendall(b"x" * trickles)
                self.assertEqual(client.recv(4096), b"")
        self.await_files(server, [])

    def test_waiting_for_a_job_is_not_stalling(self):
        (job_id,) = self.stuck_jobs()
        server = self.serve("--workers", 0, "--client-timeout", 2)
        self.assertEqual(server.call("GET", f"/v1/jobs/{job_id}?wait=3.2").json["state"], "queued")


class Jobs(Case):
    def test_the_time_limit_ends_a_job_for_good(self):
        (job_id,) = self.stuck_jobs()
        server = self.serve("--job-timeout", 0.2)
        error = self.assert_ends(server, job_id, "failed", 1)["error"]
        self.assertEqual(error["code"], "time_limit")
        self.assertIn("0.2 seconds", error["detail"])
        self.assertFalse(is_alive(server.await_event("job_started")["pid"]))

    def test_the_memory_limit_ends_the_job_that_passes_it_and_no_other(self):
        greedy, modest = self.stuck_jobs(2)
        server = self.serve("--workers", 2, "--job-memory", "128M")
        server.worker(greedy)
        with contextlib.suppress(BrokenPipeError), (server.data / "inputs" / greedy).open("wb", 0) as pipe:
            for _ in range(200):
                pipe.write(bytes(1 << 20))
            server.await_event("job_failed")
        self.assertEqual(self.assert_ends(server, greedy, "failed", 1)["error"]["code"], "memory_limit")
        self.assertTrue(is_alive(server.worker(modest)))


class Threads(Case):
    def setUp(self):
        super().setUp()
        server = self.serve("--workers", 0)
        self.cpus = int(server.metrics()["cpus"])
        server.stop()

    def test_the_defaults_follow_the_cpus_that_the_process_may_use(self):
        allowed = os.sched_getaffinity(0)
        self.assertLessEqual(self.cpus, len(allowed))
        os.sched_setaffinity(0, [min(allowed)])
        self.addCleanup(os.sched_setaffinity, 0, allowed)
        started = self.serve().await_event("server_started")
        self.assertEqual((started["cpus"], started["workers"]), (1, 1))

    def test_a_lone_job_uses_every_cpu_and_a_full_queue_one_each(self):
        jobs = self.stuck_jobs(self.cpus + 1)
        server = self.serve()
        workers = [server.worker(job_id) for job_id in jobs[:-1]]
        self.assertEqual(server.call("GET", "/v1/queue").json["running"], self.cpus)
        self.assertIn(b"OMP_WAIT_POLICY=passive", Path(f"/proc/{workers[0]}/environ").read_bytes())
        # The first began alone, and has had to give way.
        server.feed(jobs[0])
        self.assertEqual(self.assert_gives_pebble(server, jobs[0])["report"]["threads"], 1)

        # The last began in a crowd, and is left alone.
        server.worker(jobs[-1])
        for job_id in jobs[1:-1]:
            server.call("DELETE", f"/v1/jobs/{job_id}")
            server.await_event("attempt_dropped", job=job_id)
        self.assertEqual(server.call("GET", f"/v1/jobs/{jobs[-1]}?wait=1").json["state"], "running")
        server.feed(jobs[-1])
        self.assertEqual(self.assert_gives_pebble(server, jobs[-1])["report"]["threads"], self.cpus)


class Expiry(Case):
    def test_old_jobs_go_with_their_files_and_waiting_ones_stay(self):
        server = self.serve()
        done, failed = server.outcome(server.submit())["id"], server.outcome(server.submit(BROKEN))["id"]
        server.stop()
        server = self.serve("--workers", 0, "--keep-days", 2e-6)
        queued, cancelled = server.submit(), server.submit()
        server.call("DELETE", f"/v1/jobs/{cancelled}")
        for job_id in done, failed, cancelled:
            server.await_event("job_expired", job=job_id)
        self.assertEqual([job["id"] for job in server.call("GET", "/v1/jobs").json["jobs"]], [queued])
        self.await_files(server, [queued])

    def test_old_orphans_are_swept_and_all_else_is_left(self):
        server = self.serve()
        done = server.outcome(server.submit())["id"]
        server.stop()
        server = self.serve("--workers", 0)
        queued = server.submit()
        server.stop()
        orphans = [f"inputs/{number:032x}" for number in range(600)]
        for name in *orphans, f"tmp/{'a' * 32}", f"inputs/{done}", f"results/{done}-2.qpz", f"tmp/{queued}-1.qpz":
            self.write(f"quadpress-data/{name}", b"x")
        self.write("quadpress-data/inputs/notes.txt", b"x")
        for path in server.data.glob("*/*"):
            os.utime(path, (1e9, 1e9))
        # It might be another node's upload, about to get its row.
        os.utime(self.write(f"quadpress-data/inputs/{'b' * 32}", b"x"), (time.time() + 1000,) * 2)
        self.await_files(self.serve("--workers", 0), [f"{done}-1.qpz", queued, "notes.txt", "b" * 32])


class ExpiryOnPostgres(Expiry):
    uses_postgres = True
