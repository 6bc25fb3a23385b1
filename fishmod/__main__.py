"""``python -m fishmod``."""

from fishmod.cli.main import main

raise SystemExit(main())
