"""The risk of many linear positions, from close-to-close returns on common dates.

A factor is a ticker that the positions move with: one that is held, or an exchange rate. Arrays
have a row for each date and a column for each factor. Nothing here forms a matrix of factors by
factors, so time and memory grow in step with their number.
"""
