#!/usr/bin/env bash
# Makes a bare Debian 12 from this machine's Debian sources. With /dev/null as the target, only the hooks see it.
#     bash tests/deploy/fresh_root.sh TARGET [MMDEBSTRAP_OPTION...]
set -euo pipefail

target=${1:?usage: fresh_root.sh TARGET [MMDEBSTRAP_OPTION...]}
apt-get update -qq
# shellcheck disable=SC2016 # apt fills these in
apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) $(COMPONENT)' 'Identifier: Packages' 'Origin: Debian' |
    sort -u | mmdebstrap --variant=apt "${@:2}" bookworm "$target" -
