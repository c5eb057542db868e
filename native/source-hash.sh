#!/bin/sh
# Prints a hash of all that the addon is built from. The binary carries it, so that a stale prebuild is seen.
cd "$(dirname "$0")/.." || exit 1
export LC_ALL=C
sha256sum binding.gyp native/*.cc native/*/*.cc native/*/*.h | sha256sum | cut -c1-32
