"""Help, and wrong usage."""
from harness import Case
from meshes import PEBBLE

COMMANDS = ("encode", "decode", "info", "export", "render", "compare", "curve", "voxelize", "morph", "proxy",
            "serve")


class Usage(Case):
    def test_version(self):
        self.assertRegex(self.quadpress("--version").stdout, rb"^quadpress \d+\.\d+\.\d+\n$")

    def test_overview_names_every_command(self):
        for text in self.quadpress("--help").stdout, self.quadpress(code=2).stderr:
            for command in COMMANDS:
                self.assertIn(f"\n  {command} ", text.decode())

    def test_every_command_has_help(self):
        for command in COMMANDS:
            text = self.quadpress(command, "--nonsense", "--help").stdout.decode()
            self.assertTrue(text.startswith(f"Usage: quadpress {command} "), text)
            self.assertIn("--threads N", text)

    def test_encode_help_shows_the_option_table(self):
        text = self.quadpress("encode", "-h").stdout.decode()
        for flag in ("--tolerance T", "--max-error D", "--lossless", "--method auto|", "--keep geo", "--effort fast|"):
            self.assertIn(flag, text)

    def test_wrong_usage_exits_2_and_says_what_is_wrong(self):
        self.write("a.obj", PEBBLE)
        for line, cause in {
            "squash a.obj": "the commands are " + ", ".join(COMMANDS),
            "encode": "needs an input file",
            "encode a.obj --colour": "no option --colour",
            "encode a.obj -x": "no option -x",
            "encode a.obj --tolerance": "--tolerance needs a value",
            "encode a.obj -o --report r.json": "--output needs a value",
            "encode a.obj --tolerance=0,01": "tolerance must be a number",
            "encode a.obj --tolerance -1": "above 0 and below 1",
            "encode a.obj --tolerance 0.01 --max-error 1": "give one of them",
            "encode a.obj --method magic": "auto|quadric|patch|caoen|spline",
            "encode a.obj --threads 0": "--threads must be a whole number from 1",
            "encode -": "add -o FILE",
            "decode a.qpz": "needs -o",
            "decode a.qpz b.qpz -o c.ply": "does not expect 'b.qpz'",
            "decode a.qpz -o a.xyz": ".ply, .obj, .stl or .glb",
            "decode a.qpz -o a.ply --format xyz": "ply|obj|stl|glb",
            "decode a.qpz -o a.ply --lod -1": "--lod must be a whole number",
            "decode a.qpz -o a.ply --tolerance 0.1": "no option --tolerance",
            "export a.qpz": "needs -o",
            "export a.qpz -o a.txt": "must end in .json",
            "serve --listen 8080": "--listen must be an IP address and a port",
            "serve --listen 127.0.0.1:0 --workers many": "--workers must be a whole number",
            "serve --listen 127.0.0.1:0 --max-upload 5X": "--max-upload must be a number of bytes",
            "serve --listen 127.0.0.1:0 --max-upload 99999999999T": "--max-upload must be a number of bytes",
            "serve --listen 127.0.0.1:0 --database mysql://x": "--database must start with postgresql://",
            "serve --listen 127.0.0.1:0 --max-queue 0": "--max-queue must be a whole number from 1",
            "serve --listen 127.0.0.1:0 --job-timeout 1h": "--job-timeout must be a number",
            "serve --listen 127.0.0.1:0 --job-memory 0": "--job-memory must be a number of bytes",
            "serve --listen 127.0.0.1:0 --keep-days -1": "--keep-days must be from 0",
            "serve --listen 127.0.0.1:0 --lease 0": "--lease must be from 0.5",
            "serve --listen 127.0.0.1:0 --tls-cert a.pem": "both --tls-cert and --tls-key",
            "serve --listen 127.0.0.1:0 --token-file a --no-auth": "contradict each other",
        }.items():
            with self.subTest(line):
                self.assert_refused(line.split(), 2, cause)

    def test_wrong_variables_are_named(self):
        self.assert_refused(["info", "a.qpz"], 2, "QUADPRESS_SIMD must be", env={"QUADPRESS_SIMD": "mmx"})
        for name in "QUADPRESS_WORKERS", "QUADPRESS_THREADS", "QUADPRESS_MAX_UPLOAD", "QUADPRESS_NO_AUTH":
            self.assert_refused(["serve", "--listen", "127.0.0.1:0"], 2, f"{name} must be", env={name: "x"})

    def test_only_tokens_or_no_auth_allow_an_address_beyond_loopback(self):
        # The data folder is a file, so the server stops before it binds, whatever it makes of the address.
        self.write("file", b"")
        words = ["serve", "--data", "file", "--listen", "0.0.0.0:0"]
        self.assert_refused(words, 2, "add --no-auth")
        self.assert_refused(words, 2, "add --no-auth", env={"QUADPRESS_NO_AUTH": "false"})
        self.assert_refused(words + ["--no-auth"], 1, "cannot use the data folder file: Not a directory")
        self.write("tokens", b"0123456789abcdef\n")
        self.assert_refused(words + ["--token-file", "tokens"], 1, "cannot use the data folder")
        self.assert_refused(words, 1, "cannot use the data folder", env={"QUADPRESS_NO_AUTH": "1"})
