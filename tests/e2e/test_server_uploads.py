"""The ways to post a file, and the ways to get it wrong."""
import contextlib
import hashlib
import json
import subprocess
import urllib.parse

from harness import PATIENCE_SECONDS, TOLERANCE, Case, eventually, packed_pebble
from meshes import PEBBLE

FORM = {"Content-Type": "multipart/form-data; boundary=cut"}
FILE_PART = b'--cut\r\nContent-Disposition: form-data; name="file"; filename="a.obj"\r\n\r\nv 0 0 0\r\n'
FORM_END = b"--cut--\r\n"


def field(name, value):
    return b'--cut\r\nContent-Disposition: form-data; name="%s"\r\n\r\n%s\r\n' % (name, value)


def pieces(data, size):
    return (data[at:at + size] for at in range(0, len(data), size))


class Uploads(Case):
    def curl(self, url, *words):
        done = subprocess.run(["curl", "-q", "-sS", "--noproxy", "*", *words, url], cwd=self.folder, check=True,
                              stdout=subprocess.PIPE, timeout=PATIENCE_SECONDS)
        return json.loads(done.stdout)

    def assert_nothing_kept(self, server):
        self.assertEqual(server.call("GET", "/v1/jobs").json["jobs"], [])
        eventually(lambda: not server.files(), "the upload is removed")

    def test_each_of_curls_ways_gives_the_same_result(self):
        server = self.serve()
        self.write("pebble.obj", PEBBLE)
        query = f"?tolerance={TOLERANCE}"
        for tail, words, name in (
            (query, ["--data-binary", "@pebble.obj"], ""),
            (query, ["-X", "POST", "-T", "pebble.obj", "-H", "Transfer-Encoding: chunked"], ""),
            (query + "&name=mine", ["-F", "file=@pebble.obj"], "mine"),
            ("", ["-F", "mesh=@pebble.obj", "-F", f"tolerance={TOLERANCE}"], "pebble.obj"),
        ):
            with self.subTest(words):
                job = self.curl(f"{server.url}/v1/jobs{tail}", *words)
                self.assertEqual(job["name"], name)
                self.assertEqual(server.result(job["id"]).body, packed_pebble())

    def test_a_large_body_reaches_the_disk_unchanged(self):
        server = self.serve("--workers", 0)
        data = (bytes(range(256)) + b"\r\n--cu\r\n-") * 30000
        form = FILE_PART.replace(b"v 0 0 0", data) + FORM_END
        for body, headers in (data, {}), (pieces(data, 70001), {}), (form, FORM):
            job = server.call("POST", "/v1/jobs", body, headers).json
            self.assertTrue((server.data / "inputs" / job["id"]).read_bytes() == data)
            self.assertEqual(job["input"], {"bytes": len(data), "sha256": hashlib.sha256(data).hexdigest()})

    def test_a_body_that_goes_wrong_between_two_writes_leaves_nothing(self):
        server = self.serve("--workers", 0)
        head = b"POST /v1/jobs HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n"
        for kibibytes in range(190, 196):
            with server.raw_socket(head + (b"400\r\n" + bytes(1024) + b"\r\n") * kibibytes + b"junk\r\n") as client:
                with contextlib.suppress(ConnectionResetError):
                    self.assertNotIn(b" 202 ", client.recv(4096))
        self.assert_nothing_kept(server)

    def test_a_form_may_be_cut_anywhere(self):
        server = self.serve("--workers", 0)
        form = field(b"priority", b"12") + FILE_PART + field(b"lossless", b"") + field(b"name", b"n") + FORM_END
        for size in 1, 2, 7:
            job = server.call("POST", "/v1/jobs", pieces(form, size), FORM).json
            self.assertEqual((job["priority"], job["name"], job["options"]), (12, "n", {"lossless": "true"}))
            self.assertEqual((server.data / "inputs" / job["id"]).read_bytes(), b"v 0 0 0")

    def test_bad_options_are_refused(self):
        server = self.serve("--workers", 0)
        for query, cause in {"tolerance=banana": "'banana'", "tolerance": "needs a value", "colour=red": "'colour'",
                             "tolerance=0.1&max-error=1": "give one of them", "task=paint": "task must be encode",
                             "priority=high": "priority must be", "tolerance=0.1%00x": "NUL",
                             "method=%ff%0d%0a": "method must be", "reuse=maybe": "reuse must be",
                             "format=obj": "task encode has no option 'format'", "task=decode&format=fbx": "ply|obj",
                             "format=%ff&task=decode": "ply|obj",
                             "tolerance=0.1&task=decode": "task decode has no option 'tolerance'"}.items():
            with self.subTest(query):
                self.assert_problem(server.call("POST", f"/v1/jobs?{query}", PEBBLE), 400, "bad_option", cause)
        self.assert_nothing_kept(server)

    def test_a_refusal_reaches_a_client_that_is_still_sending(self):
        server = self.serve("--workers", 0)
        self.assert_problem(server.call("POST", "/v1/jobs?colour=red", bytes(20 << 20)), 400, "bad_option")

    def test_bad_bodies_are_refused(self):
        server = self.serve("--workers", 0)
        for body, headers, code, cause in (
            (b"", {}, "empty_upload", "no file"),
            (field(b"name", b"x") + FORM_END, FORM, "empty_upload", "no file"),
            (FILE_PART, FORM, "bad_form", "closing boundary"),
            (FILE_PART * 2 + FORM_END, FORM, "bad_form", "two files"),
            (field(b"mesh", PEBBLE) + FORM_END, FORM, "bad_form", "curl -F file=@"),
            (FILE_PART + field(b"effort", b"some") + FORM_END, FORM, "bad_option", "effort must be"),
            (field(b"lod", b"1") + FILE_PART + FORM_END, FORM, "bad_option", "no option 'lod'"),
            (PEBBLE, {"Idempotency-Key": "k" * 256}, "bad_request", "Idempotency-Key must be"),
            (FILE_PART + FORM_END, {"Content-Type": "multipart/form-data"}, "bad_form", "boundary"),
            (b"0\r\n\r\n", {"Transfer-Encoding": "chunked", "Content-Length": "5"}, "bad_request", "either"),
        ):
            with self.subTest(cause):
                self.assert_problem(server.call("POST", "/v1/jobs", body, headers), 400, code, cause)
        self.assert_nothing_kept(server)

    def test_the_size_limit_holds_with_and_without_a_length(self):
        server = self.serve("--workers", 0, env={"QUADPRESS_MAX_UPLOAD": "1K"})
        for body in bytes(1025), pieces(bytes(1025), 100):
            reply = server.call("POST", "/v1/jobs", body)
            self.assert_problem(reply, 413, "upload_too_large", "1024 bytes")
            self.assertGreater(int(reply.headers["Retry-After"]), 0)
        head = b"POST /v1/jobs HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1025\r\nExpect: 100-continue\r\n\r\n"
        with server.raw_socket(head) as client:
            self.assertRegex(client.recv(4096), b"^HTTP/1.1 413 ")
        self.assert_nothing_kept(server)
        self.assertEqual(server.call("POST", "/v1/jobs", bytes(1024)).status, 202)

    def test_a_flag_wins_over_its_variable(self):
        server = self.serve("--workers", 0, "--max-upload", "1M", env={"QUADPRESS_MAX_UPLOAD": "1"})
        self.assertEqual(server.call("POST", "/v1/jobs", PEBBLE).status, 202)

    def test_an_upload_that_breaks_off_leaves_nothing(self):
        server = self.serve("--workers", 0)
        with server.raw_socket(b"POST /v1/jobs HTTP/1.1\r\nHost: localhost\r\nContent-Length: 999\r\n\r\nv 0"):
            eventually(server.files, "the upload has begun")
        self.assert_nothing_kept(server)

    def test_an_upload_that_cannot_be_stored_is_not_accepted(self):
        server = self.serve("--workers", 0)
        for folder in "inputs", "tmp":
            (server.data / folder).rmdir()
            reply = server.call("POST", "/v1/jobs", PEBBLE)
            self.assert_problem(reply, 503, "unavailable", "cannot store the upload")
            self.assertIn("Retry-After", reply.headers)
            self.assert_nothing_kept(server)

    def test_names_stay_text(self):
        server = self.serve()
        name = urllib.parse.quote(b'../"caf\xc3\xa9"\xff\r\nSet-Cookie: a=b\\.obj')
        job_id = server.submit(query=f"tolerance={TOLERANCE}&name={name}")
        self.assertEqual(server.job(job_id)["name"], '../"café"\ufffd\ufffd\ufffdSet-Cookie: a=b\\.obj')
        headers = server.result(job_id).headers
        self.assertNotIn("Set-Cookie", headers)
        self.assertRegex(headers["Content-Disposition"],
                         r"""^attachment; filename="[\w-]+\.qpz"; filename\*=UTF-8''%22caf%C3%A9%22[\w%-]+\.qpz$""")
        self.assertEqual(server.await_event("job_accepted")["name"], server.job(job_id)["name"])
        long_name = urllib.parse.quote("é" * 300)
        self.assertEqual(server.job(server.submit(b"x", f"name={long_name}"))["name"], "é" * 127)
