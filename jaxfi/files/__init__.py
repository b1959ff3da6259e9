"""Read series from files as people have them, and write tables back. Nothing here imports JAX.

`reader` runs the steps in order:

    formats/                                bytes to cells, from text, a workbook or Parquet
    table_finding                           the table among the titles and notes
    columns, with cells/ and time_axis      which column is what, and its values; `calendar` reads the dates
    arrange                                 date order, frequency and gaps

Each step raises `InputError` or adds to a list of notes, which `reader` issues as warnings.
"""
