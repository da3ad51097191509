"""Where outputs go, and that no failure costs a file or leaves half of one."""
import json
import os
import pty
import resource
import signal
import stat
import subprocess

from harness import PATIENCE_SECONDS, PROGRAM, TOLERANCE, Case, environment, eventually, packed_pebble
from meshes import BROKEN, PEBBLE

ENCODE = ["encode", "--tolerance", str(TOLERANCE)]


class Files(Case):
    def setUp(self):
        super().setUp()
        self.write("a.obj", PEBBLE)

    def test_outputs_go_beside_their_inputs(self):
        self.write("v1.0/scan", PEBBLE)
        self.write("-b.c.obj", PEBBLE)
        self.quadpress(*ENCODE, "v1.0/scan", "--", "-b.c.obj")
        self.assertEqual(self.listing(), ["-b.c.obj", "-b.c.qpz", "a.obj", "v1.0", "v1.0/scan", "v1.0/scan.qpz"])

    def test_a_folder_is_created_or_recognised(self):
        self.quadpress(*ENCODE, "a.obj", "-o", "out/deep/")
        self.quadpress(*ENCODE, "a.obj", "-o", "out")
        self.assertEqual([self.read("out/deep/a.qpz"), self.read("out/a.qpz")], [packed_pebble()] * 2)

    def test_one_bad_file_does_not_stop_the_others(self):
        self.write("cut.ply", BROKEN)
        done = self.quadpress(*ENCODE, "cut.ply", "a.obj", "-o", "out/", "--report", "out/report.json", code=1)
        self.assertRegex(done.stderr, rb"(?s)cut\.ply: PLY, line 11: .*1 of 2 files failed")
        self.assertEqual(sorted(os.listdir(self.folder / "out")), ["a.qpz", "report.json"])
        (report,) = json.loads(self.read("out/report.json"))
        self.assertEqual((report["input"]["file"], report["output"]["file"]), ("a.obj", "out/a.qpz"))

    def test_two_writers_of_one_file_are_refused(self):
        self.write("a.ply", PEBBLE)
        self.write("sub/a.obj", PEBBLE)
        for line in ("a.obj a.ply", "a.obj sub/../a.ply", "a.obj sub/a.obj -o out/", "a.obj sub/a.obj -o x.qpz",
                     "a.obj --report ./a.qpz", "a.obj -o /dev/stdout --report -"):
            with self.subTest(line):
                self.assert_refused(ENCODE + line.split(), 2, "would both go to")

    def test_an_input_is_never_overwritten(self):
        self.write("mesh.qpz", PEBBLE)
        (self.folder / "soft.ply").symlink_to("a.obj")
        os.link(self.folder / "a.obj", self.folder / "hard")
        for line in ("encode mesh.qpz", "encode a.obj -o ./a.obj", "encode a.obj -o soft.ply", "encode a.obj -o hard",
                     "encode a.obj --report a.obj", "decode a.obj -o soft.ply"):
            with self.subTest(line):
                self.assert_refused(line.split(), 2, "would overwrite the input")
        self.assertEqual([self.read("a.obj"), self.read("mesh.qpz")], [PEBBLE] * 2)

    def test_a_failure_keeps_the_old_output(self):
        self.write("cut.ply", BROKEN)
        self.write("cut.qpz", b"old")
        self.assert_refused(ENCODE + ["cut.ply"], 1, "cut.ply")
        self.assertEqual(self.read("cut.qpz"), b"old")

    def test_a_replaced_output_keeps_its_link_and_mode(self):
        self.write("real", b"old").chmod(0o600)
        (self.folder / "a.qpz").symlink_to("real")
        self.quadpress(*ENCODE, "a.obj")
        self.assertTrue((self.folder / "a.qpz").is_symlink())
        self.assertEqual((self.read("real"), (self.folder / "real").stat().st_mode & 0o777), (packed_pebble(), 0o600))

    def test_unwritable_places_are_named(self):
        self.assert_refused(ENCODE + ["a.obj", "-o", "no/a.qpz"], 1, "cannot write no/a.qpz: No such file")
        self.assert_refused(ENCODE + ["a.obj", "-o", "a.obj/out/"], 1, "Not a directory")
        self.assert_refused(ENCODE + ["a.obj", "--report", "/dev/full"], 1, "cannot write /dev/full: No space left")

    def test_a_write_that_fails_midway_leaves_nothing(self):
        self.write("a.qpz", packed_pebble())
        self.assert_refused(["decode", "a.qpz", "-o", "back.obj"], 1, "cannot write back.obj: File too large",
                            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)))

    def test_a_signal_leaves_nothing(self):
        with subprocess.Popen([PROGRAM, *ENCODE, "-", "-o", "a.qpz", "--report", "a.json"], cwd=self.folder,
                              stdin=subprocess.PIPE, env=environment()) as process:
            eventually(lambda: len(self.listing()) == 3, "both temporary files exist")
            process.terminate()
            self.assertEqual(process.wait(PATIENCE_SECONDS), -signal.SIGTERM)
        self.assertEqual(self.listing(), ["a.obj"])

    def test_redirected_standard_output_is_written_in_place(self):
        with self.write("log", b"before").open("ab") as log:
            self.quadpress(*ENCODE, "a.obj", "-o", "/dev/stdout", stdout=log)
        self.assertEqual(self.read("log"), b"before" + packed_pebble())

    def test_a_named_pipe_stays_a_pipe(self):
        os.mkfifo(self.folder / "pipe")
        with open(os.open(self.folder / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
            self.quadpress(*ENCODE, "a.obj", "-o", "pipe")
            self.assertEqual(pipe.read(), packed_pebble())
        self.assertTrue(stat.S_ISFIFO((self.folder / "pipe").stat().st_mode))

    def test_several_inputs_may_share_dev_null(self):
        done = self.quadpress(*ENCODE, "a.obj", "a.obj", "-o", "/dev/null", "--report", "-")
        self.assertEqual(len(json.loads(done.stdout)), 2)
        self.assertEqual(self.listing(), ["a.obj"])

    def test_progress_is_drawn_on_a_terminal(self):
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        shown = b""
        with subprocess.Popen([PROGRAM, *ENCODE, "a.obj"], cwd=self.folder, stderr=terminal,
                              env=environment({"TERM": "xterm"})):
            os.close(terminal)
            while b"times smaller" not in shown:
                shown += os.read(screen, 4096)
        self.assertRegex(shown, rb"a\.obj \[#+ *\] +\d+% [a-z]+\r")
        self.assertRegex(shown, rb"\x1b\[Kquadpress: a\.qpz: %d bytes" % len(packed_pebble()))

    def test_a_file_name_cannot_drive_the_terminal(self):
        self.assert_refused(["encode", "x\x1b[2J\ny.obj"], 1, "x\ufffd[2J\ufffdy.obj: cannot read")
