"""Routes for the compounds that cannot go straight from their tubes into their wells.

    strengths ─▶ wants ─▶ preparations (serial, intermediates) ─▶ layout ─▶ stamps

`routing.py` puts them together. It plans every measured dose of such a compound, and leaves the
solver the rest of the order.
"""
