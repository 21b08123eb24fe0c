"""`python -m llptl_oss` is the `llptl` command."""

from llptl_oss.cli import main

if __name__ == "__main__":
    main()
