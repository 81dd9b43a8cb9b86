"""``python -m opfcore`` is the same as ``opfcore``."""

import os
import sys

if __name__ == "__main__":
    # Python puts the working folder first, where a user's signal.py would hide the standard one.
    if sys.path[0] == os.getcwd():  # noqa: PTH109 - pathlib's own imports could be hidden
        sys.path.append(sys.path.pop(0))

    from opfcore.cli import main

    sys.exit(main())
