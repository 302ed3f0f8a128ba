"""A client of the operator's channel: python stream_poses.py 'ADDRESS' EFFECTOR draws circles."""

import json
import math
import sys
import time

from websockets.sync.client import connect

address, effector = sys.argv[1].replace("http", "ws", 1), sys.argv[2]  # as `teleop` prints it
with connect(address.replace("/?", "/state?"), proxy=None) as states:
    x, y, z = json.loads(states.recv())["effectors"][effector]["position"]
with connect(address.replace("/?", "/operator?"), proxy=None) as channel:
    for k in range(600):
        position = [x, y + 0.08 * math.sin(k / 32), z + 0.08 * (1 - math.cos(k / 32))]
        channel.send(json.dumps({"id": k, "effector": effector, "position": position}))
        if error := json.loads(channel.recv()).get("error"):
            sys.exit(error)
        time.sleep(0.01)
