# The cluster of `make cluster`. With LOOPBACK the Python workers are threads of the command.
runner: FlinkRunner
job_endpoint: 127.0.0.1:8099
flink_master: 127.0.0.1:8081
environment_type: LOOPBACK
parallelism: 2
# For a cluster of other machines, give its addresses and slots above, and these:
# environment_type: DOCKER
# temp_location: s3://my-bucket/tmp
