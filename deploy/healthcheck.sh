#!/usr/bin/env bash
# The image's health check: asks the server in this container whether it is ready. It goes by the QUADPRESS_*
# variables, so set the address and TLS through those and not through flags.
set -euo pipefail

address=${QUADPRESS_LISTEN/#0.0.0.0:/127.0.0.1:}
address=${address/#\[::\]:/[::1]:}
# A certificate is not made out to the loopback address.
exec curl --disable --silent --show-error --fail --globoff --noproxy '*' --insecure --max-time 8 --output /dev/null \
    "http${QUADPRESS_TLS_CERT:+s}://$address/readyz"
