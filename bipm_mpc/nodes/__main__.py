import sys

from bipm_mpc.cli.nodes import main

if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
