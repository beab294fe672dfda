"""Run as a script: be a worker node of a Ray cluster, until one of the node's processes ends.

``ray start`` would look up a route to a public address, even when it is told the node's own.
"""

import json
import socket
import sys
import time
from contextlib import ExitStack
from typing import Any


def _serve(options: dict[str, object]) -> None:
    from ray._private.node import Node
    from ray._private.parameter import RayParams
    from ray._raylet import DASHBOARD_AGENT_LISTEN_PORT_NAME, persist_port  # type: ignore[attr-defined]

    # A port of 0 lets the system choose a free one. But an agent then has only 15 s to say which, cold disk or not.
    ports, ip = {"min_worker_port": 0, "max_worker_port": 0}, str(options["node_ip_address"])
    with ExitStack() as held:
        for agent in ("dashboard_agent_listen", "metrics_agent", "metrics_export", "runtime_env_agent"):
            ports[f"{agent}_port"] = held.enter_context(socket.create_server((ip, 0))).getsockname()[1]

    class Patient(Node):
        def start_raylet(self, *arguments: Any, **named: Any) -> None:
            """The raylet waits for a file with this one port even when the port is given."""
            port = ports["dashboard_agent_listen_port"]
            persist_port(self.get_session_dir_path(), self.node_id, DASHBOARD_AGENT_LISTEN_PORT_NAME, port)
            super().start_raylet(*arguments, **named)

    node = Patient(RayParams(**(ports | options)), head=False)  # type: ignore[arg-type]
    while not (dead := node.dead_processes()):
        time.sleep(1)
    sys.exit(f"Ray's {dead[0][0]} has ended with status {dead[0][1].returncode}.")


if __name__ == "__main__":
    _serve(json.loads(sys.argv[1]))
