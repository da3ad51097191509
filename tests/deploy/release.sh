#!/usr/bin/env bash
# Tries the Debian package, and a clone of the last commit, each as a new user in a fresh root. `make release-test`
# calls this. The roots share this machine's network.
#     bash tests/deploy/release.sh BUILD_FOLDER VERSION [package|clone]
set -euo pipefail

usage="usage: release.sh BUILD_FOLDER VERSION [package|clone]"
build=$(realpath "${1:?$usage}")
version=${2:?$usage}
cd "$(dirname "$0")/../.."
((EUID == 0)) || { echo "FAIL this needs root" >&2 && exit 1; }

kit=$(mktemp -d)
trap 'rm -rf "$kit"' EXIT
cp "$build/quadpress_${version}_$(dpkg --print-architecture).deb" "$kit/quadpress.deb"
cp -r "$build/sample.ply" tests/deploy/newcomer.sh tests/fuzz/seeds "$kit"
"$build/quadpress" encode "$build/sample.ply" --tolerance 0.001 -o "$kit/expected.qpz"
# A network that inspects TLS has an authority of its own, which npm must trust in there as it does here.
[[ -z ${NODE_EXTRA_CA_CERTS:-} ]] || cp "$NODE_EXTRA_CA_CERTS" "$kit/authorities.pem"
git init --quiet --bare --initial-branch=main "$kit/quadpress.git"
git push --quiet "$kit/quadpress.git" HEAD:refs/heads/main

for way in ${3:-package clone}; do
    echo "== From the $way"
    # shellcheck disable=SC2016 # mmdebstrap passes the root as $1
    bash tests/deploy/fresh_root.sh /dev/null --include=sudo \
        --customize-hook='echo "127.0.0.1 localhost $(hostname)" >"$1/etc/hosts"' \
        --customize-hook='chroot "$1" useradd --create-home --shell /bin/bash newcomer' \
        --customize-hook='echo "newcomer ALL=(ALL) NOPASSWD: ALL" >"$1/etc/sudoers.d/newcomer"' \
        --customize-hook="cp -r '$kit' \"\$1/kit\" && chroot \"\$1\" chown -R newcomer /kit" \
        --customize-hook="chroot \"\$1\" su --login newcomer -c 'bash /kit/newcomer.sh $way'" 2> >(grep -v '^I: ' >&2)
done
