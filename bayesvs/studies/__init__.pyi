from .metrics.sparsevb import estimates as estimates
from .metrics.sparsevb import recovery as recovery
from .settings import scenarios as scenarios
from .store import load_results as load_results
from .study import run_study as run_study
from .summary import summarise as summarise
