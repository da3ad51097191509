#!/usr/bin/env bash
# Installs the Khronos glTF validator, which the end-to-end tests run, from the registry that npm is set up for.
#     bash deploy/install-validator.sh FOLDER
set -euo pipefail

folder=${1:?usage: install-validator.sh FOLDER}
manifest=$(dirname "$0")/../tests/e2e/validator/package.json

if ! command -v node >/dev/null || ! command -v npm >/dev/null; then
    bash "$(dirname "$0")/install-packages.sh" node
fi
[[ -d $folder/node_modules/gltf-validator ]] && cmp -s "$manifest" "$folder/package.json" && exit 0

echo "Installing the glTF validator with npm in $folder/"
mkdir -p "$folder"
cp "$manifest" "$folder/package.json"
npm install --prefix "$folder" --no-package-lock --ignore-scripts --no-audit --no-fund --loglevel=error >/dev/null
