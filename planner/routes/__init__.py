"""How each delivery reaches its well: from which tubes, and with what solvent."""
