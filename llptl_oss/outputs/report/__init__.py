"""The offline page, report.html."""
