"""Several nodes on one PostgreSQL database and one folder."""
import os
import select
import signal
import socket
import socketserver
import threading
from pathlib import Path

import postgres
from harness import PATIENCE_SECONDS, TOLERANCE, Case, eventually, is_alive, packed_pebble
from meshes import BROKEN, PEBBLE

START = ["serve", "--listen", "127.0.0.1:0"]


class Disasters(Case):
    def test_three_nodes_lose_no_job_to_a_kill_a_pause_and_a_restart_of_the_database(self):
        cluster = self.enter(postgres.Cluster())
        self.database = cluster.url
        front = self.serve("--workers", 0, "--lease", 1000)
        stuck = [front.submit_stuck() for _ in range(3)]
        nodes = []
        for job_id in stuck:
            nodes.append(self.serve("--workers", 1, "--lease", 4))
            nodes[-1].await_event("job_started", job=job_id)
        killed, paused, survivor = nodes
        workers = [node.worker(job_id) for node, job_id in zip(nodes, stuck)]
        ordinary = [node.submit() for node in (front, *nodes)]

        killed.stop(signal.SIGKILL)
        eventually(lambda: not is_alive(workers[0]), "the worker has died with its server")
        front.unstick(stuck[0])
        # The paused node's worker runs on, and leaves a result that the node will try to commit when it wakes.
        paused.process.send_signal(signal.SIGSTOP)
        front.feed(stuck[1], unstick=True)
        eventually(lambda: not is_alive(workers[1]), "the paused node's worker has finished")

        waiting = front.begin("GET", f"/v1/jobs/{stuck[2]}?wait={PATIENCE_SECONDS - 10}")
        cluster.crash()
        front.feed(stuck[2], unstick=True)
        eventually(lambda: not is_alive(workers[2]), "the job has finished during the outage")
        for node in front, survivor:
            self.assert_problem(node.call("POST", "/v1/jobs", PEBBLE), 503, "unavailable", "job database")
            self.assert_problem(node.call("GET", "/readyz"), 503, "unavailable")
            self.assertEqual((node.call("GET", "/healthz").status, node.metrics()["database_up"]), (200, 0))
        cluster.start()

        self.assertEqual(waiting().json["state"], "done")
        attempts = dict(zip(stuck + ordinary, [2, 2] + [1] * 5))
        before = [self.assert_gives_pebble(front, job_id, count) for job_id, count in attempts.items()]
        paused.process.send_signal(signal.SIGCONT)
        paused.await_event("attempt_dropped", job=stuck[1])
        for node in front, paused, survivor:
            self.assertEqual([node.outcome(job_id) for job_id in attempts], before)
            self.assertEqual(node.result(stuck[1]).body, packed_pebble())
        self.await_files(front, [f"{job_id}-{count}.qpz" for job_id, count in attempts.items()])
        survivor.stop()
        self.assert_gives_pebble(front, front.submit())


class Nodes(Case):
    uses_postgres = True

    def test_nodes_that_start_together_share_the_work_and_do_each_job_once(self):
        nodes = self.serve_at_once(*[("--workers", 2)] * 3)
        jobs = [nodes[number % 3].submit(BROKEN) for number in range(30)]
        for number, job_id in enumerate(jobs):
            self.assert_ends(nodes[(number + 1) % 3], job_id, "failed", 1)
        self.assertCountEqual([event["job"] for node in nodes for event in node.events("job_started")], jobs)

    def test_a_front_end_shows_the_progress_of_another_node_and_cancels_its_job(self):
        (job_id,) = self.stuck_jobs()
        front, node = self.serve("--workers", 0), self.serve("--lease", 100000)
        worker = node.worker(job_id)
        eventually(lambda: front.job(job_id)["progress"]["stage"] == "read", "the front end sees the stage")
        self.assertEqual(front.call("DELETE", f"/v1/jobs/{job_id}").json["state"], "cancelled")
        eventually(lambda: not is_alive(worker), "the notice has reached the worker's node")
        self.assertEqual(front.events("job_started"), [])

    def test_notices_are_only_hints(self):
        front, node = self.serve("--workers", 0), self.serve()
        postgres.sql(self.database, "DROP TRIGGER announce_job ON jobs; NOTIFY quadpress_jobs, 'done nonsense'")
        self.assert_gives_pebble(front, front.submit())
        self.assertEqual(len(node.events("job_started")), 1)

    def test_a_node_that_stops_hands_its_job_to_another_at_once(self):
        (job_id,) = self.stuck_jobs()
        first = self.serve("--lease", 100000)
        first.worker(job_id)
        second = self.serve()
        first.unstick(job_id)
        first.stop()
        self.assert_gives_pebble(second, job_id)

    def test_a_task_that_this_version_lacks_is_left_for_a_newer_node(self):
        front = self.serve("--workers", 0)
        newer, known = front.submit(), front.submit()
        postgres.sql(self.database, f"UPDATE jobs SET task = 'code' WHERE id = '{newer}'")
        self.assert_gives_pebble(self.serve("--workers", 1), known)
        self.assertEqual(front.job(newer)["state"], "queued")

    def test_a_node_that_has_lost_the_folder_takes_no_job(self):
        front, mount = self.serve("--workers", 0), self.folder / "mount"
        mount.symlink_to(front.data)
        node = self.serve("--data", mount)
        mount.unlink()
        for name in "tmp", "inputs", "results":
            (mount / name).mkdir(parents=True)
        self.assert_problem(node.call("POST", "/v1/jobs", PEBBLE), 503, "unavailable", "cannot store the upload")
        faults = node.metrics()["faults_total"]
        eventually(lambda: node.metrics()["faults_total"] > faults, "the node has noticed")
        job_id, faults = front.submit(), node.metrics()["faults_total"]
        eventually(lambda: node.metrics()["faults_total"] > faults + 1, "the node has declined to claim")
        self.assertEqual(front.job(job_id)["attempts"], 0)
        mount.rename(self.folder / "empty")
        mount.symlink_to(front.data)
        self.assert_gives_pebble(front, job_id)

    def test_a_folder_and_a_database_must_belong_together(self):
        node = self.serve()
        job_id = node.outcome(node.submit())["id"]
        self.assertIn(b"the database belongs to another folder",
                      self.quadpress(*START, "--data", "unshared", "--database", self.database, code=1).stderr)
        for flags in ["--database", postgres.fresh_database(self.database)], []:
            self.assertIn(b"the files of another database's jobs", self.quadpress(*START, *flags, code=1).stderr)
        self.assert_gives_pebble(node, job_id)

    def test_the_password_is_shown_nowhere(self):
        for login in "a:hun%zzter2", "a:hun@ter2", "a:hun/ter2", "a:hunter2":
            done = self.quadpress(*START, "--database", f"postgresql://{login}@/jobs?host={self.folder}", code=1)
            self.assertRegex(done.stderr, b"^quadpress: cannot use the database: ")
            self.assertNotIn(b"ter2", done.stderr)
        self.database += "&password=hunter2"
        (job_id,) = self.stuck_jobs()
        node = self.serve(env={"PGPASSWORD": "hunter2"})
        self.assertNotIn(b"hunter2", Path(f"/proc/{node.worker(job_id)}/environ").read_bytes())
        self.assertNotIn("hunter2", node.log)


class Relay(socketserver.ThreadingUnixStreamServer):
    """Stands between a node and the tests' database, and meddles with the next statement that holds `cue`."""
    daemon_threads = True

    def __init__(self, folder, url):
        self.target = os.path.join(url.split("host=")[1].split("&")[0], postgres.SOCKET)
        self.url = f"{url}&host={folder}"
        self.cue, self.loses_answer = None, False
        self.caught, self.released = threading.Event(), threading.Event()
        super().__init__(str(folder / postgres.SOCKET), None)
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *_):
        self.released.set()
        self.shutdown()
        self.server_close()

    def finish_request(self, node, _):
        with socket.socket(socket.AF_UNIX) as database:
            database.connect(self.target)
            while ready := select.select([node, database], [], [], PATIENCE_SECONDS)[0]:
                if not (data := ready[0].recv(1 << 16)):
                    return
                (database if ready[0] is node else node).sendall(data)
                if ready[0] is node and self.cue and self.cue in data:
                    self.cue = None
                    select.select([database], [], [], PATIENCE_SECONDS)  # it answers once it has committed
                    self.caught.set()
                    if self.loses_answer:
                        return
                    self.released.wait(PATIENCE_SECONDS)

    def handle_error(self, *_):
        """A node that closes its connection is no error."""


class BadConnections(Case):
    uses_postgres = True

    def setUp(self):
        super().setUp()
        self.relay = self.enter(Relay(self.folder, self.database))
        self.node = self.serve("--database", self.relay.url)

    def test_a_job_whose_commit_went_unanswered_keeps_its_file_and_is_found_by_its_key(self):
        self.relay.cue, self.relay.loses_answer = b"INSERT INTO jobs", True

        def post():
            return self.node.call("POST", f"/v1/jobs?tolerance={TOLERANCE}", PEBBLE, {"Idempotency-Key": "once"})

        self.assert_problem(post(), 503, "unavailable")
        (job,) = self.node.call("GET", "/v1/jobs").json["jobs"]
        self.assertEqual(eventually(lambda: post().json.get("id"), "the node has reconnected"), job["id"])
        self.assert_gives_pebble(self.node, job["id"])

    def test_a_result_whose_commit_went_unanswered_is_kept(self):
        self.relay.cue, self.relay.loses_answer = b"report = $4", True
        job_id = self.node.submit()
        self.node.await_event("job_done")
        self.assertTrue(self.relay.caught.is_set())
        self.await_files(self.node, [f"{job_id}-1.qpz"])
        self.assert_gives_pebble(self.node, job_id)

    def test_a_statement_that_hangs_holds_up_no_other_request(self):
        self.relay.cue = b"INSERT INTO jobs"
        posting = self.node.begin("POST", "/v1/jobs", BROKEN)
        self.assertTrue(self.relay.caught.wait(PATIENCE_SECONDS))
        self.assertEqual([self.node.call("GET", path).status for path in ("/healthz", "/v1/jobs")], [200, 200])
        self.assertEqual(self.node.metrics()["uploads"], 1)
        self.relay.released.set()
        self.assertEqual(posting().status, 202)
