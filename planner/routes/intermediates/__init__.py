"""Finds the intermediate wells from which one compound's doses can be pipetted.

    coverage ─▶ search ─▶ filling        `finder.py` puts them together

It knows nothing of orders or plates: `model.py` has all that goes in and comes out.
"""
