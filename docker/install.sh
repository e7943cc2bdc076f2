#!/bin/sh
# Installs the checkout in the current folder, with these extras, into $VIRTUAL_ENV, and compiles
# its kernels into $NUMBA_CACHE_DIR.
set -eu

python3 -m venv "$VIRTUAL_ENV"
"$VIRTUAL_ENV/bin/pip" install --no-cache-dir --constraint constraints.txt ".[$1]"

# Numba 0.64 trusts its cache only while a source file's time is unchanged, and image layers keep
# whole seconds. Python's own cache then goes by content.
find "$VIRTUAL_ENV"/lib/*/site-packages/reachcurve* -name '*.py' -exec touch -d "@$(date +%s)" {} +
"$VIRTUAL_ENV/bin/python" -m compileall -q -f --invalidation-mode checked-hash \
    "$VIRTUAL_ENV"/lib/*/site-packages/reachcurve*
"$VIRTUAL_ENV/bin/python" -m reachcurve.warmup
