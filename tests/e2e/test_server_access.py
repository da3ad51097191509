"""Tokens, the checks that stand in for them, and TLS."""
import contextlib
import hashlib
import signal
import subprocess

from harness import PATIENCE_SECONDS, Case
from meshes import BROKEN

ALICE, PLAIN, FRESH = "first-0123456789abcdef", "second-0123456789abcdef", "third-0123456789abcdef"
JOB = "/v1/jobs/" + "0" * 32


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


class Tokens(Case):
    def setUp(self):
        super().setUp()
        self.write("tokens", f"# the farm\n{ALICE} lighting\n{PLAIN}\n".encode())
        self.server = self.serve("--workers", 0, "--token-file", "tokens")

    def status(self, token):
        return self.server.call("GET", "/v1/jobs", headers=bearer(token)).status

    def test_they_guard_everything_under_v1_and_are_never_logged(self):
        for method, path in ("POST", "/v1/jobs"), ("GET", "/v1/jobs"), ("GET", JOB), ("DELETE", JOB), ("PUT", JOB), \
                            ("GET", f"{JOB}/result"), ("GET", "/v1/queue"), ("GET", "/%76%31/jobs"), \
                            ("GET", f"/v1/{ALICE}"), ("GET", f"/v1/jobs?access_token={ALICE}"):
            for headers in {}, bearer(""), bearer(ALICE[:-1]), bearer(ALICE + "0"), bearer("lighting"), \
                           {"Authorization": ALICE}, {"Authorization": f"Basic {ALICE}"}:
                reply = self.server.call(method, path, BROKEN if method == "POST" else None, headers)
                self.assert_problem(reply, 401, "unauthorized")
                self.assertRegex(reply.headers["WWW-Authenticate"], "^Bearer")
        self.assertEqual(self.server.files(), [])
        self.assertEqual([self.status(ALICE), self.status(PLAIN)], [200, 200])
        self.assertEqual(self.server.call("GET", f"/v1/jobs/{ALICE}?{ALICE}", headers=bearer(ALICE)).status, 404)
        self.server.stop()
        self.assertEqual(len(self.server.events("request", status=401)), 70)
        self.assertNotIn("0123456789abcde", self.server.log)

    def test_probes_and_the_page_need_none_and_any_host_will_do(self):
        for path in "/healthz", "/readyz", "/metrics", "/openapi.json", "/":
            self.assertEqual(self.server.call("GET", path, headers={"Host": "farm.example"}).status, 200)

    def test_a_name_marks_its_jobs_and_has_its_own_keys(self):
        jobs = [self.server.call("POST", "/v1/jobs", BROKEN, {**bearer(token), "Idempotency-Key": "1"}).json
                for token in (ALICE, PLAIN)]
        self.assertEqual([job["client"] for job in jobs], ["lighting", None])

    def test_sighup_reads_the_file_again_and_keeps_the_old_tokens_if_it_is_bad(self):
        self.write("tokens", b"short\n")
        self.server.process.send_signal(signal.SIGHUP)
        self.server.await_event("tokens_not_reloaded")
        self.assertEqual(self.status(ALICE), 200)
        self.write("tokens", FRESH.encode())
        self.server.process.send_signal(signal.SIGHUP)
        self.server.await_event("tokens_reloaded", count=1)
        self.assertEqual([self.status(ALICE), self.status(FRESH)], [401, 200])

    def test_a_bad_file_stops_the_start(self):
        self.write("empty", b"# none yet\n")
        for name, cause in ("missing", "No such file"), ("empty", "it holds no token"):
            self.assert_refused(["serve", "--listen", "127.0.0.1:0", "--token-file", name], 1, f"{name}: {cause}")


class WithoutTokens(Case):
    def test_foreign_hosts_and_origins_are_refused(self):
        server = self.serve("--workers", 0, "--allow-host", "farm.example, other.example")
        own = f"127.0.0.1:{server.port}"
        for host in own, "localhost", "LOCALHOST:81", "[::1]:80", "[::1]", "Farm.example:443", "other.example":
            self.assertEqual(server.call("GET", "/v1/jobs", headers={"Host": host}).status, 200, host)
        for host in "evil.example", "localhost.evil.example", "127.0.0.1.evil.example", "farm", "192.0.2.1", "", ":80":
            self.assert_problem(server.call("GET", "/v1/jobs", headers={"Host": host}), 403, "foreign_host")
        for origin in "http://evil.example", "null", "http://127.0.0.1:1", f"http://{own}.evil.example", own:
            self.assert_problem(server.call("POST", "/v1/jobs", BROKEN, {"Origin": origin}), 403, "foreign_origin")
        self.assertEqual(server.files(), [])
        for origin in f"http://{own}", "https://farm.example":
            reply = server.call("POST", "/v1/jobs", BROKEN, {"Origin": origin})
            self.assertEqual((reply.status, reply.headers["Access-Control-Allow-Origin"]), (202, None))


class Tls(Case):
    def make_pair(self, name):
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                        "-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", f"{name}.key",
                        "-out", f"{name}.pem"], cwd=self.folder, check=True, capture_output=True,
                       timeout=PATIENCE_SECONDS)

    def test_jobs_run_over_https_and_plain_http_gets_nothing(self):
        self.make_pair("a")
        server = self.serve("--tls-cert", "a.pem", "--tls-key", "a.key")
        self.assertRegex(server.url, "^https:")
        with server.raw_socket(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n") as client:
            with contextlib.suppress(ConnectionResetError):
                self.assertNotIn(b"HTTP", client.recv(4096))
        server.authority = self.folder / "a.pem"
        self.assert_gives_pebble(server, server.submit())
        large = bytes(range(251)) * 20000
        self.assertEqual(server.job(server.submit(large))["input"]["sha256"], hashlib.sha256(large).hexdigest())

    def test_a_bad_pair_stops_the_start(self):
        self.make_pair("a")
        self.make_pair("b")
        for certificate, key, cause in ("a.pem", "b.key", "do not match"), ("a.key", "a.key", "matching pair in PEM"), \
                                       ("a.pem", "c.key", "cannot read the TLS key c.key"):
            words = ["serve", "--listen", "127.0.0.1:0", "--tls-cert", certificate, "--tls-key", key]
            self.assert_refused(words, 1, cause)
