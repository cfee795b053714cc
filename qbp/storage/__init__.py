"""The database's SQLite file. All of qbp's SQL is in this package.

A `Store` (stores.py) runs transactions. Each transaction is handed the `Tables` (tables.py), which
have one small class of methods for each table. schema.py has the formats, and the migrations
between them.
"""
