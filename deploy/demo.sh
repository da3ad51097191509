#!/usr/bin/env bash
# Starts the server, posts the sample, prints its report, and serves until stopped. `make run` calls this.
#     bash deploy/demo.sh BUILD_FOLDER
# The server's QUADPRESS_* variables apply, such as QUADPRESS_LISTEN=127.0.0.1:9000.
set -euo pipefail

build=${1:?usage: demo.sh BUILD_FOLDER}
sample=$build/sample.ply
result=$build/sample.qpz
query="tolerance=0.001&name=sample.ply"

fail() {
    echo "$*" >&2
    exit 1
}

request() {
    curl --disable --silent --show-error --globoff --noproxy '*' --fail "$@"
}

# The URL comes from the server's own mouth, so the sample cannot go to another program that holds the port.
exec {announcements}< <(exec "$build/quadpress" serve)
server=$!
trap 'kill "$server" 2>/dev/null && wait "$server"' EXIT
trap 'exit 0' INT TERM
read -r -u "$announcements" _ _ url ||
    fail "The server did not start. For another port: make run QUADPRESS_LISTEN=127.0.0.1:9000"

printf '\n$ curl --data-binary @%s "%s/v1/jobs?%s"\n' "$sample" "$url" "$query"
location=$(request --data-binary "@$sample" --output /dev/null --dump-header - "$url/v1/jobs?$query" |
    tr -d '\r' | sed -n 's/^Location: //p')

printf '$ curl "%s%s?wait=300"\n' "$url" "$location"
request "$url$location?wait=300"

printf '$ curl -o %s %s%s/result\n' "$result" "$url" "$location"
request --output "$result" "$url$location/result" || fail "The sample's job gave no result."

cat <<END

$(wc -c <"$sample") bytes became $(wc -c <"$result"). To get a mesh back:
    $build/quadpress decode $result -o back.ply
To compress one of your own:
    curl -F file=@mesh.ply "$url/v1/jobs?tolerance=0.001"

Serving on $url. Ctrl-C stops it.
END
wait "$server"
