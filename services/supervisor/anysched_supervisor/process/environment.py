"""The environment of a solver process: the supervisor's, without secrets and with its threads."""

import re
from collections.abc import Mapping

_THREAD_COUNTS = (
    "BLIS_NUM_THREADS",
    "GOMAXPROCS",
    "JULIA_NUM_THREADS",
    "LOKY_MAX_CPU_COUNT",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "POLARS_MAX_THREADS",
    "PYTHON_CPU_COUNT",
    "RAYON_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_SECRET_NAME = re.compile(
    r"^ANYSCHED_|^PG(PASS|SSL|SERVICE)|TOKEN(?!IZ)|SECRET|PASSW(OR)?D|PASSPHRASE|CREDENTIAL"
    r"|DATABASE_UR[LI]|CONNECTION_STRING|KUBECONFIG|(^|_)((API|ACCESS|PRIVATE)?KEYS?|AUTH|PASS|DSN)(_|$)"
    r"|_PWD$",
    re.IGNORECASE,
)
_SECRET_VALUE = re.compile(r"://[^/\s@:]*:[^\s@]+@|\bpassword=|PRIVATE KEY-----", re.IGNORECASE)


def solver_environment(inherited: Mapping[str, str], threads: int = 1) -> dict[str, str]:
    kept = {
        name: value
        for name, value in inherited.items()
        if not _SECRET_NAME.search(name) and not _SECRET_VALUE.search(value)
    }
    return kept | dict.fromkeys(_THREAD_COUNTS, str(threads))
