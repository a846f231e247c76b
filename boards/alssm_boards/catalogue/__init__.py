"""One module for each board, with its `BOARDS`. A new module is found by itself."""
