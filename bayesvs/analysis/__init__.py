"""The analysis of a user's table, behind `bayesvs fit` and `analyse_your_data.ipynb`."""
