#!/usr/bin/env bash
# Prints the Debian packages that a built program needs in order to run. Its build packages must be installed.
#     bash deploy/runtime-packages.sh PROGRAM
set -euo pipefail

program=${1:?usage: runtime-packages.sh PROGRAM}
multiarch=$(gcc -print-multiarch)

# The program holds the name of each library, whether that is linked or loaded on demand. It may know several versions
# of one, of which only one is installed.
libraries=$(strings "$program" | grep -E '^lib[A-Za-z0-9_+-]+\.so\.[0-9][0-9a-z.]*$')
cut -d. -f1 <<<"$libraries" | sort -u | while read -r stem; do
    mapfile -t files < <(grep "^$stem\.so" <<<"$libraries")
    owners=$(dpkg-query --search "${files[@]/#/*/$multiarch/}" 2>/dev/null || true)
    [[ -n $owners ]] || { echo "runtime-packages: no installed package has ${files[*]}" >&2 && exit 1; }
    cut -d: -f1 <<<"$owners"
done | sort -u
