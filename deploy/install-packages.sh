#!/usr/bin/env bash
# Installs the Debian or Ubuntu packages that are missing for the named groups.
#     bash deploy/install-packages.sh build|run|test|bench|fuzz|clang|node|lint|validate|deb|image|release...
set -euo pipefail

declare -A groups=(
    [build]="gcc libc6-dev make libassimp-dev libexpat1-dev libgnutls28-dev libjansson-dev libmeshoptimizer-dev \
        libmicrohttpd-dev libpng-dev libpq-dev libsleef-dev libsqlite3-dev libuv1-dev libzip-dev libzstd-dev nettle-dev \
        pkg-config zlib1g-dev"
    [run]="curl"
    [test]="chromium chromium-driver curl dpkg-dev g++ glslang-tools groff-base jq libcmocka-dev openssl \
        postgresql povray python3"
    [bench]="draco libgts-dev postgresql python3 time"
    [fuzz]="clang libclang-rt-dev libomp-dev"
    [clang]="clang libomp-dev"
    [node]="nodejs npm"
    [lint]="clang-format clang-tidy libgts-dev libomp-dev flake8 shellcheck"
    [validate]="docker-compose systemd"
    [deb]="dpkg-dev"
    [image]="buildah curl jq mmdebstrap"
    [release]="git mmdebstrap"
)
# Where user namespaces are denied, Chromium starts for an ordinary user only with this. Ubuntu has no such package.
if grep -qsx ID=debian /etc/os-release; then groups[test]+=" chromium-sandbox"; fi

fail() {
    echo "install-packages: $*" >&2
    exit 1
}

is_installed() {
    dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null | grep -qx installed
}

wanted=()
for group in "$@"; do
    [[ -v groups[$group] ]] || fail "no group '$group'; there are: ${!groups[*]}"
    read -ra packages <<<"${groups[$group]//$'\n'/ }"
    wanted+=("${packages[@]}")
done

if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian or Ubuntu, so nothing is installed. You need the equivalents of: ${wanted[*]}" >&2
    exit 0
fi

missing=()
for package in "${wanted[@]}"; do
    is_installed "$package" || missing+=("$package")
done
((${#missing[@]})) || exit 0

as_root=()
if ((EUID != 0)); then
    command -v sudo >/dev/null || fail "there is no sudo. As root, run: apt-get install ${missing[*]}"
    as_root=(sudo)
fi

echo "Installing missing packages with ${as_root[*]:+sudo }apt-get: ${missing[*]}"
# One unreachable third-party source fails the update, yet the packages may well install.
"${as_root[@]}" apt-get update -qq || echo "apt-get update failed; trying with the lists at hand" >&2
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq --yes --no-install-recommends -o DPkg::Lock::Timeout=120 "${missing[@]}" >/dev/null ||
    fail "apt-get could not install: ${missing[*]}"
