"""Any other file system that Beam has, such as ``hdfs://``."""

import glob
import shutil
import uuid
from collections.abc import Iterator

from apache_beam.io.filesystem import CompressionTypes
from apache_beam.io.filesystems import FileSystems

from .store import Entry, Store


class BeamFileSystem(Store):
    def entries(self, prefix: str, *, deep: bool) -> Iterator[Entry]:
        for found in FileSystems.match([glob.escape(prefix) + "**"])[0].metadata_list:
            yield Entry(found.path, found.size_in_bytes)

    def size(self, url: str) -> int:
        for found in FileSystems.match([glob.escape(url) + "*"])[0].metadata_list:
            if found.path == url:
                return found.size_in_bytes
        raise FileNotFoundError("no such file")

    def upload(self, path: str, url: str) -> None:
        folder, _, name = url.rpartition("/")
        partial = f"{folder}/.{name}.{uuid.uuid4().hex}.partial"
        plain = CompressionTypes.UNCOMPRESSED
        with open(path, "rb") as file, FileSystems.create(partial, compression_type=plain) as copy:
            shutil.copyfileobj(file, copy, 1 << 20)
        if FileSystems.exists(url):  # HDFS does not rename onto a file
            FileSystems.delete([url])
        FileSystems.rename([partial], [url])

    def delete(self, url: str) -> None:
        FileSystems.delete([url])
