"""For each paper, the layout of its items (`items.py`) and the tests of its claims (`claims.py`).

`Experiment.show("figure_1", results)` calls the function `figure_1` of each.
"""
