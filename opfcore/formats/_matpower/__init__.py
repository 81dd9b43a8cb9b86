"""MATPOWER's case format: as a dictionary of matrices, an ``.m`` file or a ``.mat`` file."""
