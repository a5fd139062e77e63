"""`python -m fieldtrial`."""

import sys

from fieldtrial.cli import main

if __name__ == "__main__":
    sys.exit(main())
