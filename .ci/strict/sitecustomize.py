"""With this folder on PYTHONPATH, a deprecation that qbp causes is an error in every process.

PYTHONWARNINGS cannot say this, since it matches only whole module names.
"""

import warnings

OURS = r"(qbp|tests|conftest)(\..*)?$"
# Naming Numba's own categories would import Numba, so they are known by the page that they cite.
NUMBA_NOTICE = r"(?s).*numba\S*/deprecation\.html"

for category in (DeprecationWarning, PendingDeprecationWarning, FutureWarning):
    warnings.filterwarnings("error", category=category, module=OURS)
    warnings.filterwarnings("error", NUMBA_NOTICE, category)
