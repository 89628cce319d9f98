"""Run Python with these arguments, less the double quotes around any of them.

The project runner needs the quotes to keep a value with spaces whole. On Windows it passes them on.
"""

import subprocess
import sys


def unquote(argument: str) -> str:
    is_quoted = len(argument) > 1 and argument[0] == argument[-1] == '"'
    return argument[1:-1] if is_quoted else argument


if __name__ == "__main__":
    sys.exit(subprocess.call([sys.executable, *map(unquote, sys.argv[1:])]))
