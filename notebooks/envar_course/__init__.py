"""What the lessons share, one job a module. Import from the modules, such as ``plots``."""
