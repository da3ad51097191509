#!/usr/bin/env bash
# Builds the image with buildah and runs a job in it, as root and without a container engine. `make image-test` calls
# this. The base is made from this machine's Debian sources, unless BASE names an image to pull.
#     bash tests/deploy/image.sh BUILD_FOLDER
set -euo pipefail

build=$(realpath "${1:?usage: image.sh BUILD_FOLDER}")
cd "$(dirname "$0")/../.."
token=$(od -An -N16 -tx1 /dev/urandom | tr -d ' ')
server=

fail() {
    echo "FAIL $*" >&2
    exit 1
}

((EUID == 0)) || fail "this needs root"
scratch=$(mktemp -d)
trap '[[ -z $server ]] || kill "$server"; wait; rm -rf "$scratch"' EXIT
chmod 755 "$scratch"

store() { buildah --root "$scratch/store" --runroot "$scratch/run" --storage-driver vfs "$@"; }
api() { curl --disable -sS --fail-with-body --noproxy '*' -H "Authorization: Bearer $token" "$@"; }
config() { store inspect --type image localhost/quadpress | jq -r ".Docker.config | $1"; }

# inside VARIABLE=VALUE... COMMAND...
inside() {
    store run --isolation chroot -v "$scratch/data:/data" -v "$scratch/secrets:/run/secrets:ro" "$container" -- env "$@"
}

make_base() {
    local empty
    bash tests/deploy/fresh_root.sh "$scratch/base.tar" --quiet
    empty=$(store from scratch)
    store add --quiet "$empty" "$scratch/base.tar" /
    store commit --quiet --rm "$empty" localhost/base >/dev/null
}

echo "Building the image"
[[ -n ${BASE:-} ]] || make_base
store bud --isolation chroot --format docker --build-arg "BASE=${BASE:-localhost/base}" -f deploy/Dockerfile \
    -t localhost/quadpress . >"$scratch/build.log" 2>&1 || fail "the build: $(tail -n 30 "$scratch/build.log")"
container=$(store from --pull-never localhost/quadpress)
mapfile -t start < <(config '.Entrypoint[], .Cmd[]')
mapfile -t health < <(config '.Healthcheck.Test[1:][]')
install -d -o 10001 -g 10001 "$scratch/data" "$scratch/secrets"
install -o 10001 <(echo "$token") "$scratch/secrets/tokens"

[[ $(inside id -u) == 10001 ]] || fail "the image does not run as its own user"
# Without a data folder it could not get as far as listening, whatever it made of the address.
[[ $(inside QUADPRESS_DATA=/dev/null "${start[@]}" 2>&1) == *"give --token-file"* ]] || fail "it does not insist on tokens"
[[ $(inside quadpress serve --listen 127.0.0.1:0 --database 'postgresql:///x?host=/data/none' 2>&1) == \
    *"connection to server"* ]] || fail "libpq does not load"
echo "ok   the image runs as user 10001, insists on tokens, and has libpq"

# The container shares this machine's network and process ids.
exec {announcements}< <(inside QUADPRESS_LISTEN=127.0.0.1:0 QUADPRESS_TOKEN_FILE=/run/secrets/tokens "${start[@]}" \
    2>"$scratch/server.log")
read -r -t 60 -u "$announcements" _ _ url || fail "the server did not start: $(<"$scratch/server.log")"
until server=$(jq -er 'select(.event == "server_started").node | split(":")[-1]' "$scratch/server.log"); do
    ((++tries < 100)) || fail "the server logged no start"
    sleep 0.1
done
inside "QUADPRESS_LISTEN=${url#http://}" "${health[@]}" || fail "the health check fails on a sound server"

id=$(api -F "file=@$build/sample.ply" "$url/v1/jobs?tolerance=0.002" | jq -er .id)
api -o "$scratch/got.qpz" "$url/v1/jobs/$id/result?wait=300"
"$build/quadpress" encode "$build/sample.ply" --tolerance 0.002 -o - | cmp - "$scratch/got.qpz"
echo "ok   a job in the image gives the same $(wc -c <"$scratch/got.qpz") bytes as this machine's build"

for file in tests/fuzz/seeds/{fbx/binary.fbx,gltf/meshopt.gltf,wrapped/obj.zip}; do
    id=$(api -F "file=@$file" "$url/v1/jobs" | jq -er .id)
    [[ $(api "$url/v1/jobs/$id?wait=300" | jq -r '.error.detail // .state' | tee "$scratch/state") == "done" ]] ||
        fail "$file: $(<"$scratch/state")"
done
echo "ok   it reads the formats whose libraries are loaded on demand"

mv "$scratch/data/id" "$scratch/id"
! inside "QUADPRESS_LISTEN=${url#http://}" "${health[@]}" 2>/dev/null || fail "the health check passes without the folder"
kill "$server"
server=
timeout 60 cat <&"$announcements" >/dev/null
grep -q '"server_stopped"' "$scratch/server.log" || fail "SIGTERM did not stop the server in order"
echo "ok   the health check tells a sound server from a broken one, and SIGTERM stops it"
