"""Run as a script: be a worker node of a Ray cluster, until one of the node's processes ends.

``ray start`` would look up a route to a public address, even when it is told the node's own.
"""

import json
import socket
import sys
import time
from contextlib import ExitStack


def _serve(options: dict[str, object]) -> None:
    from ray._private.node import Node
    from ray._private.parameter import RayParams

    # A port of 0 lets the system choose a free one. But an agent then has only 15 s to say which, cold disk or not.
    ports = {"min_worker_port": 0, "max_worker_port": 0}
    with ExitStack() as held:
        for agent in ("dashboard_agent_listen", "metrics_agent", "metrics_export", "runtime_env_agent"):
            ports[f"{agent}_port"] = held.enter_context(
                socket.create_server((str(options["node_ip_address"]), 0))
            ).getsockname()[1]
    node = Node(RayParams(**(ports | options)), head=False)  # type: ignore[arg-type]
    while not (dead := node.dead_processes()):
        time.sleep(1)
    sys.exit(f"Ray's {dead[0][0]} has ended with status {dead[0][1].returncode}.")


if __name__ == "__main__":
    _serve(json.loads(sys.argv[1]))
