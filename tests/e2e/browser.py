"""Headless Chromium, through the few WebDriver commands that the tests need."""
import base64
import contextlib
import http.client
import json
import os
import re
import shutil
import subprocess

from harness import PATIENCE_SECONDS, eventually

ELEMENT = "element-6066-11e4-a52e-4f735466cecf"
FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
         "--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--no-proxy-server",
         "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--window-size=1280,900"]


class Browser:
    def __init__(self, folder, flags=()):
        self.folder, self.flags, self.downloads = folder, list(flags), folder / "downloads"

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            log = self.folder / "chromedriver.log"
            with log.open("wb") as file:
                driver = subprocess.Popen(["chromedriver", "--port=0"], stdout=file, stderr=subprocess.STDOUT)
            stack.callback(driver.wait)
            stack.callback(driver.terminate)
            started = eventually(lambda: re.search(r"successfully on port (\d+)\.", log.read_text()), "it starts")
            self.port, self.session = int(started[1]), "/session"
            flags = FLAGS + self.flags + [f"--user-data-dir={self.folder / 'profile'}"]
            chrome = {"args": flags + ["--no-sandbox"] * (os.geteuid() == 0),  # root cannot have the sandbox
                      "prefs": {"download.default_directory": str(self.downloads)},
                      **({"binary": shutil.which("chromium")} if shutil.which("chromium") else {})}
            wishes = {"goog:chromeOptions": chrome, "goog:loggingPrefs": {"browser": "ALL"}}
            self.session += "/" + self.command("POST", "", capabilities={"alwaysMatch": wishes})["sessionId"]
            stack.callback(self.command, "DELETE", "")
            self.cleanup = stack.pop_all()
        return self

    def __exit__(self, *_):
        self.cleanup.close()

    def command(self, method, path, **body):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_SECONDS)) as driver:
            driver.request(method, self.session + path, json.dumps(body) if method == "POST" else None)
            reply = driver.getresponse()
            value = json.load(reply)["value"]
        assert reply.status == 200, value["message"]
        return value

    def open(self, url):
        self.command("POST", "/url", url=url)

    def run(self, script, *arguments):
        return self.command("POST", "/execute/sync", script=script, args=arguments)

    def texts(self, selector):
        """The text of each such element that is shown."""
        return self.run("return [...document.querySelectorAll(arguments[0])]"
                        ".filter((found) => found.checkVisibility()).map((found) => found.textContent)", selector)

    def await_texts(self, selector, wanted):
        eventually(lambda: self.texts(selector) == wanted,
                   lambda: f"{selector} is {wanted}, not {self.texts(selector)}")

    def act(self, selector, action, **body):
        found = self.command("POST", "/element", using="css selector", value=selector)
        self.command("POST", f"/element/{found[ELEMENT]}/{action}", **body)

    def click(self, selector):
        self.act(selector, "click")

    def type(self, selector, text):
        self.act(selector, "clear")
        self.act(selector, "value", text=text)

    def drop(self, name, data):
        self.run("const files = new DataTransfer();"
                 "const bytes = Uint8Array.from(atob(arguments[1]), (letter) => letter.charCodeAt(0));"
                 "files.items.add(new File([bytes], arguments[0]));"
                 "document.querySelector('#drop').dispatchEvent("
                 "  new DragEvent('drop', {dataTransfer: files, bubbles: true, cancelable: true}));",
                 name, base64.b64encode(data).decode())

    def console(self):
        return [entry["message"] for entry in self.command("POST", "/se/log", type="browser")]
