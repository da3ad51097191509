#!/usr/bin/env bash
# Installs the packages of a package.json into a folder, from the registry that npm is set up for.
#     bash deploy/install-npm.sh MANIFEST FOLDER
set -euo pipefail

manifest=${1:?usage: install-npm.sh MANIFEST FOLDER}
folder=${2:?usage: install-npm.sh MANIFEST FOLDER}

if ! command -v node >/dev/null || ! command -v npm >/dev/null; then
    bash "$(dirname "$0")/install-packages.sh" node
fi
cmp -s "$manifest" "$folder/installed.json" && exit 0

echo "Installing $manifest with npm in $folder/"
mkdir -p "$folder"
cp "$manifest" "$folder/package.json"
npm install --prefix "$folder" --no-package-lock --ignore-scripts --no-audit --no-fund --loglevel=error >/dev/null
cp "$manifest" "$folder/installed.json"
