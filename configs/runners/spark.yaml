# Beam's Spark job server on this machine. With LOOPBACK the Python workers are threads of the command.
runner: SparkRunner
job_endpoint: 127.0.0.1:8098
spark_master_url: spark://127.0.0.1:7077
environment_type: LOOPBACK
# For a cluster of other machines, give its addresses above, and these:
# environment_type: DOCKER
# temp_location: s3://my-bucket/tmp
