#!/usr/bin/env bash
# Validates the Compose files, the Kubernetes manifests and the systemd unit, without running any of them.
#     bash tests/deploy/validate.sh FOLDER_OF_THE_LINTERS
set -euo pipefail

linters=$(realpath "${1:?usage: validate.sh FOLDER_OF_THE_LINTERS}")
cd "$(dirname "$0")/../.."
scratch=$(mktemp -d "$linters/scratch-XXXXXX")
trap 'rm -rf "$scratch"' EXIT

mkdir "$scratch/secrets"
touch "$scratch/secrets/tokens"
for file in deploy/compose*.yaml; do
    DATABASE_PASSWORD=x docker-compose --project-directory "$scratch" -f "$file" config >"$scratch/compose.yaml"
done

NODE_PATH=$linters/node_modules node tests/deploy/kubernetes_types.js deploy/kubernetes/*.yaml >"$scratch/manifests.ts"
"$linters/node_modules/.bin/tsc" --noEmit --strict --skipLibCheck --lib es5 "$scratch/manifests.ts"

# The program need not be installed. An unknown setting is only a warning, so any word about the unit is a failure.
sed 's|^ExecStart=quadpress |ExecStart=true |' deploy/quadpress.service >"$scratch/quadpress.service"
if ! complaints=$(systemd-analyze verify "$scratch/quadpress.service" 2>&1) || [[ $complaints == *quadpress* ]]; then
    echo "$complaints" >&2
    exit 1
fi
