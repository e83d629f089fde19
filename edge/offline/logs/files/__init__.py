"""Get the lines of text out of a plain file, a gzip file, a pipe or a workbook."""
