#!/bin/sh
# pyarrow and fastavro, which the tests read our Parquet and Avro files with, and write theirs with,
# and scikit-learn, which judges the backtest's metrics.
set -eu
venv="$(cd "$(dirname "$0")/../.." && pwd)/.cache/venv-formats"
if "$venv/bin/python" -c 'import pyarrow, fastavro, cramjam, sklearn' 2>/dev/null; then exit 0; fi
python3 -m venv "$venv"
"$venv/bin/python" -m pip install --quiet pyarrow fastavro cramjam scikit-learn 'backports.zstd; python_version < "3.14"'
