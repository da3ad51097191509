#!/usr/bin/env bash
# What a new user does, in a fresh root that release.sh has made and has put /kit in.
#     bash /kit/newcomer.sh package|clone
set -euo pipefail

fail() {
    echo "FAIL $*" >&2
    exit 1
}

apt_install() { sudo DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes --no-install-recommends "$@" >/dev/null; }

# curl comes late, so that only the declared dependencies can serve.
try_program() {
    quadpress encode /kit/sample.ply --tolerance 0.001 -o sample.qpz
    cmp sample.qpz /kit/expected.qpz
    quadpress decode sample.qpz -o back.glb
    for file in back.glb /kit/seeds/{fbx/binary.fbx,glb/draco.glb,gltf/meshopt.gltf,wrapped/obj.zip}; do
        quadpress encode "$file" --tolerance 0.01 -o /dev/null 2>errors || fail "$(<errors)"
    done
    [[ $(quadpress serve --listen 127.0.0.1:0 --database "postgresql:///x?host=$PWD/none" 2>&1) == \
        *"connection to server"* ]] || fail "libpq does not load"
    exec {announcements}< <(exec quadpress serve --listen 127.0.0.1:0 2>server.log)
    server=$!
    read -r -t 60 -u "$announcements" _ _ url || fail "the server did not start: $(<server.log)"
    echo "ok   the program gives the expected bytes, and finds what it loads on demand"

    apt_install curl
    job=$(curl -fsS -F file=@/kit/sample.ply -o /dev/null -w '%header{location}' "$url/v1/jobs?tolerance=0.001")
    curl -fsS "$url$job/result?wait=300" | cmp - /kit/expected.qpz
    kill "$server" && wait "$server"
    server=
    echo "ok   its server gives them too"
}

# try_library PREFIX
try_library() {
    # shellcheck disable=SC2016 # the backticks are Markdown's
    sed -n '/^```c$/,/^```$/{/^```/!p}' "$1/share/doc/quadpress/README.md" >pack.c
    read -ra flags < <(pkg-config --cflags --libs quadpress)
    cc pack.c "${flags[@]}" -o pack
    ./pack /kit/sample.ply packed.qpz
    cmp packed.qpz /kit/expected.qpz
    echo "ok   the README's example builds against the installed library, and gives the same bytes"
}

from_package() {
    apt_install /kit/quadpress.deb
    try_program
    apt_install gcc libc6-dev pkg-config
    try_library /usr
    sudo dpkg --purge quadpress >/dev/null
    [[ -z $(find /usr -name '*quadpress*') ]] || fail "the package leaves files behind"
    echo "ok   removing it leaves nothing"
}

try_make_run() {
    setsid make -C quadpress run QUADPRESS_LISTEN=127.0.0.1:0 >run.log 2>&1 &
    server=-$!
    until grep -qs '^Serving on' run.log; do
        kill -0 "${server#-}" 2>/dev/null || fail "make run: $(<run.log)"
        sleep 1
    done
    kill -- "$server"
    server=
    cmp quadpress/build/sample.qpz /kit/expected.qpz
    echo "ok   make run, after $SECONDS s"
}

from_clone() {
    apt_install git make
    git clone --quiet file:///kit/quadpress.git
    try_make_run
    sudo make -s -C quadpress install
    mv quadpress away
    try_program
    try_library /usr/local
    mv away quadpress
    sudo make -s -C quadpress uninstall
    [[ -z $(find /usr -name '*quadpress*') ]] || fail "make uninstall leaves files behind"
    echo "ok   make uninstall leaves nothing"
    make -C quadpress test >test.log 2>&1 || fail "make test: $(grep -v '^ok' test.log)"
    [[ -z $(git -C quadpress status --porcelain) ]] || fail "the clone is no longer clean"
    echo "ok   make test, after $SECONDS s: $(grep ' passed, ' test.log)"
}

[[ ! -e /kit/authorities.pem ]] || export NODE_EXTRA_CA_CERTS=/kit/authorities.pem
server=
trap '[[ -z $server ]] || kill -- "$server"' EXIT
"from_${1:?usage: newcomer.sh package|clone}"
