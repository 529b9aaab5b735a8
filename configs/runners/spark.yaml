# Untested. Give the address of Beam's Spark job server, and a bucket of your own.
runner: SparkRunner
job_endpoint: spark-job-server.example:8099
environment_type: DOCKER
temp_location: s3://my-bucket/tmp
