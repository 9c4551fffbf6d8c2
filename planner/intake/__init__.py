"""Order files to an Order. `read.py` holds the flow.

Each folder imports only from those before it: cells, files, tables, columns, sources, destinations.
"""
