"""Where the tests find the checkout."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

# With this as its PYTHONPATH, a fresh interpreter imports these helpers, and the same Motes as the tests do.
PATH_WITH_HELPERS = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
