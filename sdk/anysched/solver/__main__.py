"""`python -m anysched.solver MODULE[:OBJECT]`: a Python problem as a solver process."""

import sys

from anysched.errors import AnyschedError
from anysched.solver.host import serve

if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit("usage: python -m anysched.solver MODULE[:OBJECT] | FILE.py[:OBJECT]")
    try:
        serve(sys.argv[1])
    except AnyschedError as error:
        sys.exit(str(error))
