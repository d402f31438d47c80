"""Run the ``envar-course`` command as ``python -m envar_course``."""

from envar_course.cli import main

raise SystemExit(main())
