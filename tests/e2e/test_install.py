"""What `make install` and `make deb` give, used from outside the checkout. `make release-test` goes further."""
import gzip
import os
import re
import shlex
import subprocess

from harness import BUILD, PATIENCE_SECONDS, ROOT, Case, environment
from meshes import PEBBLE

# A library that was built with sanitizers needs them in its program too.
CFLAGS = [*shlex.split(os.environ.get("CFLAGS", "")), "-Wall", "-Wextra", "-Wpedantic", "-Werror"]
CC = os.environ.get("CC", "cc")
SERVER_LIBRARIES = r"libuv|libsqlite3|libnettle|libmicrohttpd|libgnutls|libpq"

CXX_PROGRAM = """
#include <quadpress.h>
#include <cstdio>

int main() {
    qp_decode_options options{};
    options.run.progress = [](void *, const char *, double) { return true; };
    qp_model *model;
    std::printf("%s %s %d.%d.%d %s", qp_version(), QP_VERSION, QP_VERSION_MAJOR, QP_VERSION_MINOR, QP_VERSION_PATCH,
                qp_status_code(qp_decode("no such format", 14, &options, &model, nullptr)));
}
"""


class Installed(Case):
    def call(self, *words, code=0, env=None, **options):
        done = subprocess.run(list(map(str, words)), cwd=self.folder, env=environment(env), capture_output=True,
                              text=True, timeout=PATIENCE_SECONDS, **options)
        self.assertEqual(done.returncode, code, done.stderr)
        return done.stdout + done.stderr

    def make(self, *words):
        """Nothing is built again, since other tests are using it."""
        return self.call("make", "-s", "-C", ROOT, "--old-file=all", f"BUILD={BUILD}", "LDCONFIG=true", *words,
                         env={"MAKEFLAGS": "", "DPKG_DEB_COMPRESSOR_TYPE": "none"})

    def install(self):
        self.prefix = self.folder / "prefix"
        self.make("install", f"PREFIX={self.prefix}")
        self.env = {"PKG_CONFIG_PATH": f"{self.prefix}/lib/pkgconfig", "LD_LIBRARY_PATH": f"{self.prefix}/lib"}

    def pkg_config(self, *words):
        return shlex.split(self.call("pkg-config", *words, "quadpress", env=self.env))

    def check_readme_example(self, program, flags):
        """It gives the bytes that the installed program does, and that decodes them."""
        self.write("pack.c", re.search(rb"```c\n(.*?)```", (ROOT / "README.md").read_bytes(), re.DOTALL)[1])
        self.write("pebble.obj", PEBBLE)
        self.call(CC, "-std=c99", *CFLAGS, "pack.c", *flags, "-o", "pack")
        self.call("./pack", "pebble.obj", "packed.qpz", env=self.env)
        self.call(program, "encode", "pebble.obj", "--tolerance", "0.001")
        self.assertEqual(self.read("packed.qpz"), self.read("pebble.qpz"))
        self.call(program, "decode", "packed.qpz", "-o", "back.ply")
        self.assertTrue(self.read("back.ply").startswith(b"ply\n"))
        self.assertIn("io_error: cannot read none.obj", self.call("./pack", "none.obj", "x.qpz", code=1, env=self.env))
        return self.call("readelf", "--dynamic", "pack")

    def helps(self):
        commands = re.findall(r"^  (\w+) ", self.quadpress("--help").stdout.decode(), re.MULTILINE)
        self.assertIn("serve", commands)
        return {command: self.quadpress(command, "--help").stdout.decode() for command in commands}

    def test_the_readme_example_links_to_the_soname(self):
        self.install()
        linked = self.check_readme_example(self.prefix / "bin/quadpress", self.pkg_config("--cflags", "--libs"))
        self.assertIn("[libquadpress.so.1]", linked)

    def test_the_readme_example_links_statically(self):
        self.install()
        (self.prefix / "lib/libquadpress.so").unlink()
        flags = self.pkg_config("--cflags", "--libs", "--static")
        self.assertNotIn("libquadpress", self.check_readme_example(self.prefix / "bin/quadpress", flags))

    def test_the_header_serves_cxx_and_all_versions_agree(self):
        self.install()
        self.write("main.cc", CXX_PROGRAM.encode())
        self.call(CC, "-std=c++11", *CFLAGS, "main.cc", *self.pkg_config("--cflags", "--libs"), "-lstdc++")
        version, = self.pkg_config("--modversion")
        self.assertEqual(self.call("./a.out", env=self.env), f"{version} {version} {version} unknown_format")
        self.assertEqual(self.quadpress("--version").stdout.decode(), f"quadpress {version}\n")

    def test_the_exports_are_those_of_the_header_and_all_are_pinned(self):
        header = re.sub(r"/\*.*?\*/", "", (BUILD / "include/quadpress.h").read_text(), flags=re.DOTALL)
        declared = set(re.findall(r"^QP_API [^(]*?(qp_\w+)\(", header, re.MULTILINE))
        exported = self.call("nm", "--dynamic", "--defined-only", "--just-symbols", BUILD / "libquadpress.so").split()
        self.assertEqual(set(exported), declared)
        pinned = (ROOT / "tests/unit/test_abi.c").read_text()
        for name in declared | set(re.findall(r"(QP_\w+) =", header)) | set(re.findall(r"} (qp_\w+);", header)):
            self.assertIn(f"({name},", pinned)

    def test_the_libraries_bring_no_foreign_names_and_nothing_of_the_server(self):
        symbols = self.call("nm", "--extern-only", "--defined-only", BUILD / "libquadpress.a")
        # Names that start with a dot or two underscores are the compiler's.
        self.assertEqual({name[:3] for name in re.findall(r"^\w+ \w ([A-Za-z]\w*)$", symbols, re.MULTILINE)}, {"qp_"})
        self.assertRegex(self.call("ldd", BUILD / "quadpress"), SERVER_LIBRARIES)
        self.assertNotRegex(self.call("ldd", BUILD / "libquadpress.so"), SERVER_LIBRARIES)

    def test_a_staged_install_names_its_prefix_and_uninstall_takes_only_its_own(self):
        places = f"DESTDIR={self.folder}/a stage", "PREFIX=/opt/qp"
        other = self.write("a stage/opt/qp/lib/libother.so", b"")
        self.make("install", *places)
        for path in ("bin/quadpress", "include/quadpress.h", "lib/libquadpress.so", "share/man/man1/quadpress.1",
                     "share/bash-completion/completions/quadpress", "share/doc/quadpress/docs/library.md"):
            self.assertTrue((self.folder / "a stage/opt/qp" / path).is_file(), path)
        self.env = {"PKG_CONFIG_PATH": str(other.parent / "pkgconfig")}
        self.assertEqual(self.pkg_config("--cflags", "--libs"), ["-I/opt/qp/include", "-L/opt/qp/lib", "-lquadpress"])
        self.make("uninstall", *places)
        self.assertEqual([path for path in self.folder.rglob("*") if not path.is_dir() or "quadpress" in path.name],
                         [other])

    def test_the_man_page_has_each_flag_with_its_meaning(self):
        self.assertEqual(self.call("groff", "-man", "-ww", "-z", BUILD / "quadpress.1"), "")
        page = self.call("groff", "-man", "-Tascii", "-P-cbou", "-rLL=300n", BUILD / "quadpress.1")
        for command, text in self.helps().items():
            self.assertIn(" ".join([command, *text.split()[1:]]), " ".join(page.split()))
        self.assertRegex(page, r"\n +--tolerance T\n +largest error")

    def complete(self, *words):
        script = 'source "$0"; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)); _quadpress "$1" "${@: -1}" "${@: -2:1}"; ' \
                 'echo "${COMPREPLY[@]}"'
        return self.call("bash", "-c", script, ROOT / "deploy/package/completion/quadpress", BUILD / "quadpress",
                         *words).split()

    def test_completion_offers_commands_flags_and_choices(self):
        helps = self.helps()
        self.assertEqual(self.complete(""), ["--help", "--version", *helps])
        for command, text in helps.items():
            self.assertEqual(self.complete(command, "--"), re.findall(r"^  (?:-\w, )?(--\S+)", text, re.MULTILINE))
        self.assertEqual(self.complete("encode", "a.ply", "--tol"), ["--tolerance"])
        self.assertEqual(self.complete("encode", "--effort", ""), ["fast", "normal", "best"])
        self.assertEqual(self.complete("decode", "--format", "=", "o"), ["obj"])
        self.assertEqual(self.complete("render", "--up", "-"), ["-x", "-y", "-z"])
        for words in ("encode", ""), ("encode", "--report", ""), ("nonsense", "--"):
            self.assertEqual(self.complete(*words), [])

    def test_the_debian_package_works_and_depends_on_what_is_loaded_on_demand(self):
        self.make("deb", f"DEB_DIR={self.folder}")
        package, = self.folder.glob("quadpress_*.deb")
        depends = self.call("dpkg-deb", "--field", package, "Depends")
        for name in "libassimp", "libmeshoptimizer", "libmicrohttpd", "libpq", "libzip", "libsleef", "libgomp":
            self.assertRegex(depends, rf"(^|, ){name}\d")
        self.call("dpkg-deb", "--extract", package, "root")
        self.assertEqual(gzip.decompress(self.read("root/usr/share/man/man1/quadpress.1.gz")),
                         (BUILD / "quadpress.1").read_bytes())
        libraries, = self.folder.glob("root/usr/lib/*")
        self.env = {"PKG_CONFIG_PATH": f"{libraries}/pkgconfig", "LD_LIBRARY_PATH": str(libraries)}
        flags = self.pkg_config(f"--define-variable=prefix={self.folder}/root/usr", "--cflags", "--libs")
        self.check_readme_example(self.folder / "root/usr/bin/quadpress", flags)
