"""The web page, in headless Chromium."""
from browser import Browser
from harness import TOLERANCE, Case, eventually, packed_pebble
from meshes import BROKEN, PEBBLE

MARKUP = """<img src=x onerror="document.title='hit'"><b>&amp;'"""
TOKEN = "0123456789abcdef"


class Page(Case):
    def open(self, server):
        self.browser = self.enter(Browser(self.folder))
        self.browser.open(server.url)
        return self.browser

    def await_download(self, pattern):
        return eventually(lambda: [path.read_bytes() for path in self.browser.downloads.glob(pattern)
                                   if path.stat().st_size], f"{pattern} is downloaded")[0]

    def test_from_a_file_to_its_report_and_result_and_back(self):
        (stuck,) = self.stuck_jobs()
        server = self.serve("--workers", 1)
        page = self.open(server)
        page.await_texts("#jobs .pill", ["Running"])
        eventually(lambda: "read, 0%" in page.texts("#jobs .detail")[0], "the stage shows")
        self.assertEqual(len(page.texts("#jobs progress")), 1)

        page.type("#tolerance", str(TOLERANCE))
        self.assertIn("at most 5 mm per metre", page.texts("#tolerance-hint")[0])
        page.act("#files", "value", text=str(self.write("pebble.obj", PEBBLE)))
        page.await_texts("#jobs .pill", ["Queued", "Running"])
        page.await_texts("#queued, #running", ["1", "1"])
        page.click("#jobs li:last-child .remove")
        page.await_texts("#jobs .pill", ["Done", "Cancelled"])
        self.assertEqual(server.job(stuck)["state"], "cancelled")

        page.click("#jobs .report")
        page.await_texts("#report-name", ["pebble.obj"])
        report = server.call("GET", "/v1/jobs?state=done").json["jobs"][0]["report"]
        figures = dict(zip(page.texts("#report dt"), page.texts("#report dd")))
        self.assertEqual([float(figures[name]) for name in ("Tolerance", "Proved at most")],
                         [TOLERANCE, report["error"]["max"]])
        page.click("#report-download")
        self.assertEqual(self.await_download("pebble.qpz"), packed_pebble())
        page.click("#report button:last-child")

        page.drop("pebble.qpz", packed_pebble())
        page.await_texts("#jobs .pill", ["Done", "Done", "Cancelled"])
        page.click("#jobs .download")
        self.assertEqual(self.await_download("pebble.glb")[:4], b"glTF")
        page.click("#jobs .remove")
        page.command("POST", "/alert/accept")
        page.await_texts("#jobs .pill", ["Done", "Cancelled"])

        loaded = page.run("return performance.getEntriesByType('resource').map((entry) => entry.name)")
        self.assertEqual({url.startswith(server.url + "/") for url in loaded}, {True})
        self.assertEqual(page.console(), [])
        self.assertIn("default-src 'none'", server.call("GET", "/").headers["Content-Security-Policy"])
        server.stop()
        page.await_texts("#connection", ["Unavailable"])

    def test_a_finished_job_is_compared_on_request(self):
        server = self.serve()
        job = server.outcome(server.submit())
        page = self.open(server)
        page.await_texts("#jobs .pill", ["Done"])
        page.click("#jobs .report")
        page.await_texts("#report-name", [job["id"]])
        self.assertEqual(len(server.events("job_accepted")), 1)
        page.click("#preview-show")
        eventually(lambda: page.run("return document.querySelector('#preview img').naturalWidth") == 3 * 560,
                   "three pictures show")
        self.assertEqual([each["id"] for each in server.call("GET", "/v1/jobs").json["jobs"]], [job["id"]])
        self.assertEqual(page.console(), [])

        (server.data / "originals" / job["input"]["sha256"]).unlink()
        page.click("#preview-show")
        eventually(lambda: "does not have that original" in "".join(page.texts("#preview-state")), "the cause shows")

    def test_with_a_token_and_with_markup_in_every_name(self):
        server = self.serve("--token-file", self.write("tokens", TOKEN.encode()), "--max-upload", "1M")
        page = self.open(server)
        page.await_texts("#connection", ["Signed out"])
        for token, selector, text in ("wrong é", "#sign-in-problem", "The server does not know that token."), \
                                     (TOKEN, "#connection", "Connected"):
            page.type("#token", token)
            page.click("#sign-in button")
            page.await_texts(selector, [text])

        page.type("#tolerance", str(TOLERANCE))
        page.drop(f"{MARKUP}.ply", BROKEN.replace(b"float x", b"<i>a</i> x"))
        page.await_texts("#jobs .pill", ["Failed"])
        self.assertIn("<i>a</i>", page.texts("#jobs .detail")[0])
        page.drop(f"{MARKUP}.stl", bytes(2 << 20))
        page.await_texts("#uploads .pill", ["Refused"])
        self.assertIn("limit", page.texts("#uploads .detail")[0])
        page.drop(f"{MARKUP}.obj", f"o {MARKUP}\n".encode() + PEBBLE)
        page.await_texts("#jobs .pill", ["Done", "Failed"])
        page.await_texts(".name", [f"{MARKUP}.stl", f"{MARKUP}.obj", f"{MARKUP}.ply"])

        page.click("#jobs .report")
        page.await_texts("#report-name, #report td:first-child", [f"{MARKUP}.obj", MARKUP])
        page.click("#report-download")
        server.headers = {"Authorization": f"Bearer {TOKEN}"}
        self.assertEqual(self.await_download("*.qpz"), server.result(server.await_event("job_done")["job"]).body)
        self.assertEqual(page.run("return document.querySelectorAll('img:not([alt]), b, i').length"), 0)
        self.assertEqual(page.run("return document.title"), "quadpress")
