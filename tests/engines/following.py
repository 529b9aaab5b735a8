"""A topic to write to, and a command to watch while it follows one."""

import json
import signal
import subprocess
import uuid

from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient, NewTopic

from engines.kafka import BROKER

from .engines import wait_for

SETTINGS = {"bootstrap.servers": BROKER}


class Topic:
    def __init__(self, partitions=3):
        self.name = f"test-{uuid.uuid4().hex[:8]}"
        self.url = f"kafka://{BROKER}/{self.name}"
        self.admin, self._producer = AdminClient(SETTINGS), Producer(SETTINGS)
        self.admin.create_topics([NewTopic(self.name, partitions)])[self.name].result(30)
        wait_for(lambda: self._producer.list_topics(self.name, 30).topics[self.name].partitions)

    def send(self, records, partition=0, seconds=None, key=None):
        """Dicts go as JSON. ``seconds`` gives a record's timestamp."""
        for record in records:
            value = json.dumps(record) if isinstance(record, dict) else record
            stamp = {"timestamp": round(1000 * seconds(record))} if seconds else {}
            self._producer.produce(self.name, value, key, partition=partition, **stamp)
        assert self._producer.flush(60) == 0


class Command:
    def __init__(self, words, folder, **options):
        folder.mkdir()
        self._out, self._err = folder / "out", folder / "err"
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen([*map(str, words)], stdout=out, stderr=err, **options)

    @property
    def err(self):
        return self._err.read_text()

    def records(self):
        return [json.loads(line) for line in self._out.read_text().split("\n")[:-1]]

    def until(self, condition):
        def holds():
            assert self.process.poll() is None, self.err
            return condition()

        return wait_for(holds)

    def until_rows(self, count):
        self.until(lambda: sum(record["rows"] for record in self.records()) >= count)

    def end(self):
        """As with Ctrl-C; gives the exit code."""
        self.process.send_signal(signal.SIGINT)
        try:
            return self.process.wait(90)
        finally:
            self.process.kill()
