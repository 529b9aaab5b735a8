"""Writes made-up events to the Kafka of `make cluster`, for so many seconds or five minutes."""

import json
import random
import sys
import time

from confluent_kafka import Producer

ITEMS = ["tea", "bread", "milk", "rice", "soap", "salt", "figs"]

producer = Producer({"bootstrap.servers": "127.0.0.1:9092"})
for _ in range(10 * int(sys.argv[1] if sys.argv[1:] else 300)):
    for item in random.choices(ITEMS, [1 / rank for rank in range(1, len(ITEMS) + 1)], k=100):
        event = {"user": f"u{random.randrange(50_000)}", "item": item, "time": time.time()}
        producer.produce("events", json.dumps(event))
    producer.flush(30)
    time.sleep(0.1)
