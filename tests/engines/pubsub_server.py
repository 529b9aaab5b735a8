"""A stand-in for Pub/Sub on loopback: it prints its port, and publishes the lines that it is given.

Its argument is how many times each message is delivered. Each acknowledgement is printed.
"""

import collections
import datetime as dt
import sys
from concurrent.futures import ThreadPoolExecutor

import grpc
from google.protobuf.empty_pb2 import Empty
from google.pubsub_v1 import types

waiting = collections.deque()


def pull(request, context):
    if request.subscription != "projects/my-shop/subscriptions/events":
        context.abort(grpc.StatusCode.NOT_FOUND, "Resource not found")
    count = min(len(waiting), request.max_messages)
    return types.PullResponse(received_messages=[waiting.popleft() for _ in range(count)])


def acknowledge(request, _):
    print(*request.ack_ids, sep="\n", flush=True)
    return Empty()


handler = grpc.unary_unary_rpc_method_handler
methods = {
    "Pull": handler(pull, types.PullRequest.deserialize, types.PullResponse.serialize),
    "Acknowledge": handler(
        acknowledge, types.AcknowledgeRequest.deserialize, Empty.SerializeToString
    ),
}
service = grpc.method_handlers_generic_handler("google.pubsub.v1.Subscriber", methods)
server = grpc.server(ThreadPoolExecutor(2), [service])
print(server.add_insecure_port("127.0.0.1:0"), flush=True)
server.start()
for number, line in enumerate(sys.stdin.buffer):
    published = dt.datetime.now(dt.UTC)
    message = types.PubsubMessage(
        data=line.rstrip(), message_id=f"{number}", publish_time=published
    )
    waiting.extend([types.ReceivedMessage(ack_id=f"{number}", message=message)] * int(sys.argv[1]))
