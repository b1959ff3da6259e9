"""Compile, cache and spread any function over cores, devices and processes. It knows no statistics."""
