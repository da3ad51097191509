#!/usr/bin/env bash
# Prints the Debian packages that a built program needs in order to run. Its build packages must be installed.
#     bash deploy/runtime-packages.sh PROGRAM
set -euo pipefail

program=${1:?usage: runtime-packages.sh PROGRAM}
multiarch=$(gcc -print-multiarch)

# The program holds the name of each library, whether that is linked or loaded on demand. It may know several versions
# of one, of which only one is installed.
mapfile -t libraries < <(strings "$program" | grep -E '^lib[A-Za-z0-9_+-]+\.so\.[0-9][0-9a-z.]*$')
owners=$(dpkg-query --search "${libraries[@]/#/*/$multiarch/}" 2>/dev/null || true)
for library in "${libraries[@]}"; do
    [[ $owners == *"/${library%%.*}.so."* ]] || { echo "runtime-packages: no package has $library" >&2 && exit 1; }
done
cut -d: -f1 <<<"$owners" | sort -u
