#!/bin/sh
# SeaweedFS, the S3 server that the tests of the object store and of archives start.
set -eu
prefix="$(cd "$(dirname "$0")/../.." && pwd)/.cache/seaweedfs"
if [ -x "$prefix/bin/weed" ] || command -v weed >/dev/null; then exit 0; fi
micromamba create -y -q -p "$prefix" -c conda-forge seaweedfs
