"""`python -P -m fleetwire`: how child processes start, with the current folder off the import path."""

from fleetwire.cli.app import main

if __name__ == "__main__":
    main()
