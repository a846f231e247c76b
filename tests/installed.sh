#!/usr/bin/env bash
# Installs the last commit from a git URL, with no extras, and runs the whole flow outside the checkout.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"${PYTHON:-python3}" -m venv venv
venv/bin/python -m pip install --quiet --disable-pip-version-check \
    -c "$project/constraints.txt" "git+file://$project"

venv/bin/alssm demo
test -s alssm-demo/beats.bit
test -s alssm-demo/beats.png
venv/bin/alssm run alssm-demo/beats.toml alssm-demo/ecg.csv | cmp - alssm-demo/events.csv
venv/bin/alssm export notch -o verilog
