import os

from hypothesis import HealthCheck, settings

os.environ["BAYESVS_OFFLINE"] = "1"  # no test may download; those of the loader serve themselves
os.environ["MPLBACKEND"] = "Agg"

# Seeded and quick; no deadline, since a first example may have to wait for the compiler.
settings.register_profile(
    "quick",
    max_examples=20,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")
