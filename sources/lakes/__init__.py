"""Delta Lake and Iceberg tables, as the live Parquet files of one snapshot."""
