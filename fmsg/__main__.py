"""`python -m fmsg` is the `fmsg` command."""

from .cli.main import main

raise SystemExit(main())
