"""The `jaxfi` command. `main` runs the steps in order:

parser, flags, flag_values      the arguments; these import neither JAX nor pandas
output/destinations, cache      whether the outputs can be written; where programs are kept
commands/                       a `Report`, by way of data, transforms, future_regressors and fitting
output/                         text and files, all made before any is written
messages                        warnings and errors
"""
