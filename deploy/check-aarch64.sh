#!/bin/sh
# Checks that a 64-bit Raspberry Pi OS Bookworm (Python 3.11, glibc 2.36) needs no compiler: pip must find a
# wheel for every dependency. It asks the package index, and installs nothing.
set -eu

project=$(dirname "$(dirname "$(readlink -f "$0")")")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Given a platform, pip does not take the older glibc versions for granted.
set -- --platform manylinux2014_aarch64
for minor in $(seq 17 36); do
    set -- "$@" --platform "manylinux_2_${minor}_aarch64"
done
[ ! -f "$project/constraints.txt" ] || set -- "$@" --constraint "$project/constraints.txt"

"${PYTHON:-python3}" -m pip install --dry-run --ignore-installed --disable-pip-version-check \
    --target "$scratch/unused" --only-binary :all: --python-version 3.11 --implementation cp \
    "$@" "$project" >"$scratch/log" 2>&1 || {
    cat "$scratch/log"
    exit 1
}
tail -n 1 "$scratch/log"
echo "Every dependency has a wheel for aarch64."
