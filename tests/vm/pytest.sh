#!/bin/bash
# The guest's script: pytest, writing nothing into the host's folder. A test that hangs shows where.
export PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 PYTHONDONTWRITEBYTECODE=1 PYTHONPATH=tests/e2e
exec /usr/bin/python3 -m pytest -p no:cacheprovider -v --tb=short -o faulthandler_timeout=400 "$@"
