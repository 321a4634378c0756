"""`python -m bayesvs` is the `bayesvs` command."""

from bayesvs.cli import main

raise SystemExit(main())
