"""PSS/E's RAW files, versions 29 to 35."""
