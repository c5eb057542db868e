#!/bin/sh
# Prints a hash of all that the addon is built from. The binary carries it, so that a stale prebuild is seen.
cd "$(dirname "$0")/.." || exit 1
export LC_ALL=C
sum=sha256sum
command -v $sum >/dev/null || sum='shasum -a 256'
find binding.gyp native -name '*.gyp' -o -name '*.cc' -o -name '*.h' | sort | xargs $sum | $sum | cut -c1-32
