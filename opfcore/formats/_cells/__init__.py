"""The cells of text tables and workbooks, whatever they hold and however they were saved."""
