"""Tables and queries of PostgreSQL and SQLite, through ADBC."""
