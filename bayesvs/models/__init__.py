"""The papers' own methods. Import the estimators from `bayesvs`; the rest is internal."""
