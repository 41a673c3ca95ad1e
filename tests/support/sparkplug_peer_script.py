"""Runs in pysparkplug's environment: answers each line of standard input with one of output."""

import json
import sys
import traceback

import pysparkplug as psp
from pysparkplug._protobuf import Payload


def decode(topic, payload):
    topic, raw = psp.Topic.from_str(topic), bytes.fromhex(payload)
    decoded = topic.message_type.payload.decode(raw)
    metrics = [decoded.bd_seq_metric] if isinstance(decoded, psp.NDeath) else decoded.metrics
    # pysparkplug's own classes leave out properties, and which fields are present.
    wire = Payload.FromString(raw)
    return {
        "type": topic.message_type.value,
        "group": topic.group_id,
        "node": topic.edge_node_id,
        "device": topic.device_id,
        "seq": wire.seq if wire.HasField("seq") else None,
        "timestamp": wire.timestamp if wire.HasField("timestamp") else None,
        "metrics": [describe(*pair) for pair in zip(metrics, wire.metrics, strict=True)],
    }


def describe(metric, wire):
    properties = zip(wire.properties.keys, wire.properties.values, strict=True)
    return {
        "name": metric.name,
        "alias": metric.alias,
        "timestamp": metric.timestamp,
        "datatype": metric.datatype.name,
        "value": metric.value,
        "is_null": metric.is_null,
        "is_historical": metric.is_historical,
        "properties": {
            key: [psp.DataType(value.type).name, getattr(value, value.WhichOneof("value"))]
            for key, value in properties
        },
    }


def command(name, value):
    metric = psp.Metric(timestamp=1, name=name, datatype=psp.DataType.BOOLEAN, value=value)
    return psp.NCmd(timestamp=1, metrics=(metric,)).encode().hex()


def host_state(online, timestamp):
    return psp.State(timestamp=timestamp, online=online).encode().hex()


for line in sys.stdin:
    name, *arguments = json.loads(line)
    try:
        answer = {
            "result": {"decode": decode, "command": command, "host_state": host_state}[name](*arguments)
        }
    except Exception:
        answer = {"error": traceback.format_exc()}
    print(json.dumps(answer, default=str), flush=True)
