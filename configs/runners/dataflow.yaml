# Needs the gcp extra, and a project and bucket of your own. --dry_run builds the job offline.
runner: DataflowRunner
project: my-project
region: us-central1
temp_location: gs://my-bucket/tmp
max_num_workers: 100
