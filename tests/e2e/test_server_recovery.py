"""Workers and servers that die, and what becomes of their jobs."""
import contextlib
import os
import signal
import sqlite3

from harness import Case, eventually, is_alive, packed_pebble
from meshes import PEBBLE


class Recovery(Case):
    def queue_stuck_job(self):
        """Queues a job whose input is a named pipe, which holds its worker until the test acts."""
        server = self.serve("--workers", 0)
        job_id = server.submit()
        server.stop()
        self.input = server.data / "inputs" / job_id
        self.input.unlink()
        os.mkfifo(self.input)
        return job_id

    def assert_ends(self, server, job_id, state, attempts):
        job = server.outcome(job_id)
        self.assertEqual((job["state"], job["attempts"]), (state, attempts), job)
        return job

    def assert_completes(self, server, job_id, attempts):
        self.input.write_bytes(PEBBLE)
        self.assert_ends(server, job_id, "done", attempts)
        self.assertEqual(server.result(job_id).body, packed_pebble())

    def test_accepted_jobs_survive_a_kill(self):
        server = self.serve("--workers", 0)
        jobs = [server.submit() for _ in range(3)]
        server.stop(signal.SIGKILL)
        server = self.serve()
        self.assertEqual([server.result(job_id).body for job_id in jobs], [packed_pebble()] * 3)
        server.stop(signal.SIGKILL)
        self.assertEqual(self.serve().result(jobs[0]).body, packed_pebble())

    def test_a_running_job_shows_its_stage(self):
        job_id = self.queue_stuck_job()
        server = self.serve()
        server.worker(job_id)
        (listed,) = server.call("GET", "/v1/jobs?state=running").json["jobs"]
        self.assertEqual(listed["progress"], {"stage": "read", "fraction": 0})
        self.assert_problem(server.call("GET", f"/v1/jobs/{job_id}/result"), 409, "not_ready", "running")

    def test_a_crashed_worker_fails_its_job_alone(self):
        job_id = self.queue_stuck_job()
        server = self.serve("--workers", 1)
        after = server.submit()
        os.kill(server.worker(job_id), signal.SIGKILL)
        error = self.assert_ends(server, job_id, "failed", 1)["error"]
        self.assertEqual(error["code"], "worker_crashed")
        self.assertIn("signal 9", error["detail"])
        self.assert_ends(server, after, "done", 1)

    def test_a_worker_told_to_stop_is_tried_three_times(self):
        job_id = self.queue_stuck_job()
        server = self.serve()
        for attempt in 1, 2, 3:
            os.kill(server.worker(job_id, attempt), signal.SIGTERM)
        self.assertEqual(self.assert_ends(server, job_id, "failed", 3)["error"]["code"], "too_many_attempts")

    def test_cancelling_kills_the_worker_and_frees_its_slot(self):
        job_id = self.queue_stuck_job()
        server = self.serve("--workers", 1)
        worker = server.worker(job_id)
        self.assertEqual(server.call("DELETE", f"/v1/jobs/{job_id}").json["state"], "cancelled")
        self.assert_ends(server, server.submit(), "done", 1)
        self.assertFalse(is_alive(worker))
        self.assert_ends(server, job_id, "cancelled", 1)

    def kill_server_in_mid_job(self, job_id, attempt):
        server = self.serve()
        worker = server.worker(job_id, attempt)
        server.stop(signal.SIGKILL)
        eventually(lambda: not is_alive(worker), "the worker has died with its server")

    def test_a_job_that_was_running_is_run_again(self):
        job_id = self.queue_stuck_job()
        self.kill_server_in_mid_job(job_id, 1)
        self.assert_completes(self.serve(), job_id, 2)

    def test_a_job_that_outlives_three_servers_fails(self):
        job_id = self.queue_stuck_job()
        for attempt in 1, 2, 3:
            self.kill_server_in_mid_job(job_id, attempt)
        server = self.serve()
        self.assertEqual(self.assert_ends(server, job_id, "failed", 3)["error"]["code"], "too_many_attempts")
        self.assertEqual(server.files(), [])

    def test_an_orderly_stop_answers_waiters_and_costs_no_attempt(self):
        job_id = self.queue_stuck_job()
        for how in signal.SIGTERM, signal.SIGINT:
            server = self.serve()
            worker = server.worker(job_id)
            waiting = server.begin("GET", f"/v1/jobs/{job_id}?wait=1000")
            with server.raw_socket(b"POST /v1/jobs HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\nv"):
                eventually(lambda: len(server.files()) == 2, "the upload has begun")
                server.call("GET", f"/v1/jobs/{job_id}?wait=0.05")
                server.stop(how)
            self.assertEqual(waiting().json["state"], "running")
            self.assertFalse(is_alive(worker))
            self.assertEqual(server.files(), [job_id])
        self.assert_completes(self.serve(), job_id, 1)

    def test_a_busy_database_delays_a_job_but_not_the_loop(self):
        job_id = self.queue_stuck_job()
        server = self.serve()
        server.worker(job_id)
        with contextlib.closing(sqlite3.connect(server.data / "queue.sqlite")) as database:
            database.execute("BEGIN IMMEDIATE")
            self.input.write_bytes(PEBBLE)
            eventually(lambda: server.call("GET", "/healthz").status == 200 and "cannot record its end" in server.log,
                       "recording the job has failed once")
        self.assert_ends(server, job_id, "done", 1)
        self.assertEqual(server.result(job_id).body, packed_pebble())

    def test_orphans_are_swept_and_strangers_are_left(self):
        for name in "inputs/" + "a" * 32, "results/" + "b" * 32 + "-1.qpz", "inputs/notes.txt":
            self.write(f"quadpress-data/{name}", b"x")
        self.assertEqual(self.serve().files(), ["notes.txt"])

    def test_a_second_server_keeps_off_the_folder_and_the_port(self):
        job_id = self.queue_stuck_job()
        server = self.serve()
        server.worker(job_id)
        self.assert_refused(["serve", "--listen", "127.0.0.1:0"], 1, "another quadpress server is using it")
        taken = self.quadpress("serve", "--data", "other", code=1, env={"QUADPRESS_LISTEN": f"localhost:{server.port}"})
        self.assertIn(f"cannot listen on 127.0.0.1:{server.port}: Address already in use", taken.stderr.decode())
        self.assert_completes(server, job_id, 1)
