"""Runs the command line as `python -m chainhedge`."""

from chainhedge.cli.main import main

if __name__ == "__main__":
    main()
