"""Unbounded input: Kafka topics, Pub/Sub subscriptions and live pipes."""
