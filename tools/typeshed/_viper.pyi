# For mypy alone. ptr8, ptr16 and ptr32 are known to the viper compiler and need no import.
from typing import Any

def __getattr__(name: str) -> Any: ...
