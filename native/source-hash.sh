#!/bin/sh
# Prints a hash of all that the addon is built from. The binary carries it, so that a stale prebuild is seen.
cd "$(dirname "$0")/.." || exit 1
export LC_ALL=C
find binding.gyp native -name '*.gyp' -o -name '*.cc' -o -name '*.h' | sort | xargs sha256sum | sha256sum | cut -c1-32
