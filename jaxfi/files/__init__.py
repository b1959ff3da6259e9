"""Read series from files as people have them, and write tables back. Nothing here imports JAX.

`reader` runs the steps in order:

    formats/                                    bytes to cells, by Arrow, calamine and pandas
    table_finding, sections, shape, headers     the table among the titles, notes and other tables
    stations/                                   the formats of geodesy and sea level, which leave no doubt
    layouts                                     time down the rows, one step to a row
    columns, with cells/                        which column is what, and its values
    time_column, mixed_periods                  which column gives the time, and at which frequency
    time_axis, time_parts                       when each row was observed; `calendar` reads the dates
    arrange                                     date order, frequency and gaps

Each step raises `InputError` or adds to a list of notes, which `reader` issues as warnings.
"""
