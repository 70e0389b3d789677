import sys

from tests.relations.long_run import main

if __name__ == "__main__":
    sys.exit(main())
