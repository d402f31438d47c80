"""What the lessons share, one job a module. Import from the modules, such as ``plots``."""

import sys

from envar_course._moved import MOVED, MovedModules

sys.meta_path.insert(0, MovedModules(MOVED))
