#!/usr/bin/env bash
# Prints the Debian packages that a built program needs in order to run. Its build packages must be installed.
#     bash deploy/runtime-packages.sh PROGRAM
set -euo pipefail

program=${1:?usage: runtime-packages.sh PROGRAM}

# The program holds the name of each library, whether that is linked or loaded on demand. It may know several versions
# of one, of which only one is installed.
strings "$program" | grep -E '^lib[A-Za-z0-9_+-]+\.so\.[0-9][0-9a-z.]*$' | sort -u | while read -r library; do
    dpkg-query --search "*/$library" 2>/dev/null || true
done | cut -d: -f1 | sort -u
