"""Results for people: a page, a workbook, and a notebook's tables and plots.

`contents` turns a result into the neutral parts of `parts`; `page` and `notebook` show them.
"""
