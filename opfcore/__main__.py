"""``python -m opfcore`` is the same as ``opfcore``."""

import sys

from opfcore.cli import main

if __name__ == "__main__":
    sys.exit(main())
