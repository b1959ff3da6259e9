"""Users' arrays, Series and tables as checked, labelled data."""
