#!/bin/sh
# Chromium, for the tests of the dashboard and of the backtest's report.
set -eu
if command -v chromium >/dev/null; then exit 0; fi
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends chromium fonts-dejavu-core
