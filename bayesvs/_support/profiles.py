"""The sizes at which a notebook runs. They stand alone so that `bayesvs --help` loads little."""

PROFILES = ("smoke", "quick", "paper")
