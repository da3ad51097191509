#!/usr/bin/env bash
# Prints the man page. Its commands and flags are the program's own help, so the two cannot differ.
#     bash deploy/package/manual.sh TEMPLATE PROGRAM
set -euo pipefail

template=${1:?usage: manual.sh TEMPLATE PROGRAM}
program=${2:?usage: manual.sh TEMPLATE PROGRAM}

# In the help, two spaces or more part a flag from its meaning, which may also have the next line to itself.
help_to_roff() {
    sed -E -e 's/\\/\\e/g; s/-/\\-/g; /^$/d; t escaped; :escaped' \
        -e 's/^Usage: (quadpress ([a-z]+)) (.*)/.SS \2\n\\fB\1\\fR \3/; t' \
        -e 's/^  (\\-([^ ]| [^ ])+)  +/.TP\n\\fB\1\\fR\n\\\&/; t' \
        -e 's/^  (\\-.*)/.TP\n\\fB\1\\fR/; t' \
        -e 's/^ +/\\\&/; t' \
        -e 's/^/.PP\n/'
}

version=$("$program" --version)
commands=$("$program" --help | sed -nE 's/^  ([a-z]+) .*/\1/p')
for command in $commands; do
    "$program" "$command" --help | help_to_roff
done | sed -e "s/@VERSION@/$version/" -e '/^@COMMANDS@$/{r /dev/stdin' -e 'd}' "$template"
