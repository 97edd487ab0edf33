import sys

from bipm_mpc.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
