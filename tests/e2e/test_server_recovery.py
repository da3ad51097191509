"""Workers and servers that die or are stopped, disks and databases that fail, and what becomes of the jobs."""
import contextlib
import os
import resource
import signal
import sqlite3
from http.client import HTTPResponse

from harness import Case, Reply, eventually, is_alive, packed_pebble
from meshes import PEBBLE


class Stuck(Case):
    """Starts with one queued job, whose worker waits until it is fed."""

    def setUp(self):
        super().setUp()
        (self.job,) = self.stuck_jobs()

    def assert_completes(self, server, attempts):
        server.feed(self.job)
        return self.assert_gives_pebble(server, self.job, attempts)


class Workers(Stuck):
    def test_a_running_job_shows_its_stage(self):
        server = self.serve()
        server.worker(self.job)
        (listed,) = server.call("GET", "/v1/jobs?state=running").json["jobs"]
        self.assertEqual(listed["progress"], {"stage": "read", "fraction": 0})
        self.assertTrue(listed["node"].endswith(f":{server.process.pid}"))
        self.assert_problem(server.call("GET", f"/v1/jobs/{self.job}/result"), 409, "not_ready", "running")

    def test_a_job_whose_worker_is_killed_is_run_again(self):
        server = self.serve()
        os.kill(server.worker(self.job), signal.SIGKILL)
        server.worker(self.job, 2)
        self.assertEqual(server.job(self.job)["retrying_after"]["code"], "worker_crashed")
        job = self.assert_completes(server, 2)
        self.assertEqual((job["error"], job["retrying_after"]), (None, None))
        self.await_files(server, [f"{self.job}-2.qpz"])

    def test_a_job_that_keeps_crashing_fails_alone_with_the_reason(self):
        server = self.serve("--workers", 1)
        after = server.submit()
        for attempt, how in enumerate((signal.SIGKILL, signal.SIGTERM, signal.SIGUSR1), 1):
            os.kill(server.worker(self.job, attempt), how)
        error = self.assert_ends(server, self.job, "failed", 3)["error"]
        self.assertEqual(error["code"], "worker_crashed")
        self.assertRegex(error["detail"], rf"signal {signal.SIGUSR1.value} .*\(attempt 3 of 3\)$")
        self.assert_gives_pebble(server, after)

    def test_others_run_while_a_crashed_job_waits_for_its_next_attempt(self):
        server = self.serve("--workers", 1, "--retry-delay", 1000)
        os.kill(server.worker(self.job), signal.SIGKILL)
        self.assert_gives_pebble(server, server.submit())
        job = server.job(self.job)
        self.assertEqual((job["state"], job["attempts"]), ("queued", 1))

    def test_cancelling_kills_the_worker_and_frees_its_slot(self):
        server = self.serve("--workers", 1)
        worker = server.worker(self.job)
        self.assertEqual(server.call("DELETE", f"/v1/jobs/{self.job}").json["state"], "cancelled")
        self.assert_gives_pebble(server, server.submit())
        self.assertFalse(is_alive(worker))
        self.assert_ends(server, self.job, "cancelled", 1)

    def test_a_job_keeps_its_lease_for_as_long_as_it_runs(self):
        server = self.serve("--lease", 0.5)
        server.worker(self.job)
        self.assertEqual(server.call("GET", f"/v1/jobs/{self.job}?wait=1.5").json["state"], "running")
        self.assert_completes(server, 1)


class Servers(Stuck):
    def test_accepted_jobs_and_results_survive_a_kill(self):
        server = self.serve("--workers", 0)
        jobs = [server.submit() for _ in range(3)]
        server.stop(signal.SIGKILL)
        server = self.serve("--workers", 2)
        self.assertEqual([server.result(job_id).body for job_id in jobs], [packed_pebble()] * 3)
        server.stop(signal.SIGKILL)
        self.assertEqual(self.serve().result(jobs[0]).body, packed_pebble())

    def kill_server_in_mid_job(self, attempt):
        server = self.serve()
        worker = server.worker(self.job, attempt)
        server.stop(signal.SIGKILL)
        eventually(lambda: not is_alive(worker), "the worker has died with its server")

    def test_a_job_that_was_running_is_run_again_without_waiting_for_its_lease(self):
        self.kill_server_in_mid_job(1)
        self.assert_completes(self.serve("--lease", 100000), 2)

    def test_a_job_that_outlives_three_servers_fails(self):
        for attempt in 1, 2, 3:
            self.kill_server_in_mid_job(attempt)
        server = self.serve()
        error = self.assert_ends(server, self.job, "failed", 3)["error"]
        self.assertEqual(error["code"], "server_lost")
        self.assertIn("attempt 3 of 3", error["detail"])
        self.await_files(server, [])

    def test_a_second_server_keeps_off_the_folder_and_the_port(self):
        server = self.serve()
        server.worker(self.job)
        self.assert_refused(["serve", "--listen", "127.0.0.1:0"], 1, "another quadpress server is using it")
        taken = self.quadpress("serve", "--data", "other", code=1, env={"QUADPRESS_LISTEN": f"localhost:{server.port}"})
        self.assertIn(f"cannot listen on 127.0.0.1:{server.port}: Address already in use", taken.stderr.decode())
        self.assert_completes(server, 1)


class Stopping(Stuck):
    def begin_upload(self, server):
        client = server.raw_socket(b"POST /v1/jobs HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2\r\n\r\nv")
        self.addCleanup(client.close)
        eventually(lambda: any((server.data / "tmp").iterdir()), "the upload has begun")
        return client

    def test_work_that_outlasts_the_grace_is_requeued_at_no_cost(self):
        for how in signal.SIGTERM, signal.SIGINT:
            server = self.serve("--stop-grace", 0.1)
            worker = server.worker(self.job)
            waiting = server.begin("GET", f"/v1/jobs/{self.job}?wait=1000")
            self.begin_upload(server)
            eventually(lambda: server.metrics()["waiters"] == 1, "the client waits")
            server.stop(how)
            self.assertEqual(waiting().json["state"], "running")
            self.assertFalse(is_alive(worker))
            self.assertEqual(server.files(), [self.job])
        self.assert_completes(self.serve(), 1)

    def test_within_the_grace_intake_stops_and_the_work_in_hand_is_finished(self):
        server = self.serve("--workers", 1, "--stop-grace", 1000)
        worker, later = server.worker(self.job), server.submit()
        upload = self.begin_upload(server)
        os.kill(worker, signal.SIGINT)  # as Ctrl-C does
        server.process.send_signal(signal.SIGINT)
        server.await_event("server_stopping")
        for method, path, body in ("POST", "/v1/jobs", PEBBLE), ("GET", "/readyz", None):
            self.assert_problem(server.call(method, path, body), 503, "shutting_down")
        self.assertEqual(server.call("GET", "/healthz").status, 200)
        self.assert_completes(server, 1)

        upload.sendall(b"\n")
        with HTTPResponse(upload) as response:
            response.begin()
            self.assertEqual(Reply.of(response).status, 202)
        server.await_exit()
        self.assertEqual([event["job"] for event in server.events("job_started")], [self.job])
        self.assert_gives_pebble(self.serve(), later)

    def test_a_second_signal_ends_the_grace(self):
        server = self.serve("--stop-grace", 1000)
        server.worker(self.job)
        server.process.terminate()
        server.await_event("server_stopping")
        server.stop()
        self.assert_completes(self.serve(), 1)


class Faults(Stuck):
    def test_a_result_that_finds_the_disk_full_waits_at_no_cost(self):
        server = self.serve("--lease", 1)
        server.worker(self.job)
        for claim in range(1, 5):
            (server.data / "tmp" / f"{self.job}-{claim}.qpz").symlink_to("/dev/full")
        server.feed(self.job, unstick=True)
        self.assert_gives_pebble(server, self.job, 1)
        self.assertEqual(len(server.events("job_requeued", code="disk_full")), 4)
        self.await_files(server, [f"{self.job}-5.qpz"])

    def test_while_nothing_can_be_written_nothing_is_accepted_or_lost(self):
        server = self.serve()
        worker = server.worker(self.job)
        limit = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (0, limit[1]))
        server.feed(self.job)
        eventually(lambda: not is_alive(worker) and server.metrics()["faults_total"] > 1, "recording has failed")
        self.assert_problem(server.call("POST", "/v1/jobs", PEBBLE), 503, "unavailable", "File too large")
        self.assertEqual(server.job(self.job)["state"], "running")
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, limit)
        self.assert_gives_pebble(server, self.job)
        self.await_files(server, [f"{self.job}-1.qpz"])

    def test_a_locked_database_delays_a_job_but_not_its_status(self):
        server = self.serve()
        server.worker(self.job)
        with contextlib.closing(sqlite3.connect(server.data / "queue.sqlite", timeout=60)) as database:
            database.execute("BEGIN IMMEDIATE")
            server.feed(self.job)
            self.assertIn("locked", server.await_event("fault")["detail"])
            self.assertEqual(server.job(self.job)["state"], "running")
        self.assert_gives_pebble(server, self.job)

    def test_a_job_waits_at_no_cost_while_no_worker_can_be_started(self):
        server = self.serve("--workers", 1, "--lease", 1)
        worker = server.worker(self.job)
        server.unstick(self.job)
        limit = resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE)
        resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE, (3, limit[1]))
        os.kill(worker, signal.SIGKILL)
        eventually(lambda: len(server.events("job_requeued", code="worker_not_started")) > 3, "starts have failed")
        resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE, limit)
        self.assert_gives_pebble(server, self.job, 2)

    def test_an_input_that_cannot_be_read_is_tried_three_times(self):
        (self.folder / "quadpress-data/inputs" / self.job).unlink()
        error = self.assert_ends(self.serve(), self.job, "failed", 3)["error"]
        self.assertEqual(error["code"], "io_error")
        self.assertIn("No such file", error["detail"])
