"""Kafka topics and Pub/Sub subscriptions as input."""
