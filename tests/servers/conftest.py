"""These tests start real servers on loopback; `python -m engines isolate` gives them a network."""

import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from engines import seaweed


class S3:
    """A running SeaweedFS server, and a bucket that was empty when the session began."""

    endpoint, region, flags = seaweed.ENDPOINT, seaweed.REGION, seaweed.FLAGS
    access_key, secret_key = seaweed.ACCESS_KEY, seaweed.SECRET_KEY

    def __init__(self):
        import boto3

        self.client = boto3.client(
            "s3",
            endpoint_url=self.endpoint,
            aws_access_key_id=self.access_key,
            aws_secret_access_key=self.secret_key,
            region_name=self.region,
        )
        self.bucket = f"tests-{uuid.uuid4().hex[:8]}"
        self.client.create_bucket(Bucket=self.bucket)

    def folder(self):
        """The URL of a folder that no other test uses."""
        return f"s3://{self.bucket}/{uuid.uuid4().hex[:8]}"

    def put(self, url, data):
        self.client.put_object(Bucket=self.bucket, Key=self._key(url), Body=data)
        return url

    def get(self, url):
        return self.client.get_object(Bucket=self.bucket, Key=self._key(url))["Body"].read()

    def names(self, url):
        """Of the objects below a folder."""
        prefix = self._key(url) + "/"
        found = self.client.list_objects_v2(Bucket=self.bucket, Prefix=prefix).get("Contents", [])
        return [each["Key"].removeprefix(prefix) for each in found]

    def upload(self, folder, url=None):
        """Copies a local folder, by default to a new one, and gives its URL."""
        url = url or self.folder()
        files = [path for path in Path(folder).rglob("*") if path.is_file()]
        urls = [f"{url}/{path.relative_to(folder).as_posix()}" for path in files]
        with ThreadPoolExecutor(8) as threads:
            list(threads.map(self.put, urls, map(Path.read_bytes, files)))
        return url

    def _key(self, url):
        return url.removeprefix(f"s3://{self.bucket}/")


@pytest.fixture(scope="session")
def s3():
    if not seaweed.PROGRAM.exists():
        pytest.fail("SeaweedFS is not installed; use `make test-servers`")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("NO_PROXY", "127.0.0.1")
        seaweed.start()
        try:
            yield S3()
        finally:
            seaweed.stop()
