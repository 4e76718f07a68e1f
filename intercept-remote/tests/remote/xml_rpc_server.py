"""Serves XML-RPC on a free port, which it prints, until its input closes. The argument is the charset."""

import sys
import threading
from xmlrpc.client import Fault
from xmlrpc.server import SimpleXMLRPCServer


def fail():
    raise Fault(4, "sold out")


server = SimpleXMLRPCServer(("127.0.0.1", 0), logRequests=False, allow_none=True, encoding=sys.argv[1])
server.register_function(lambda value: value, "echo")
server.register_function(lambda value: f"{type(value).__name__} {value}", "describe")
server.register_function(lambda a, b: a - b, "math.subtract")
server.register_function(fail)
threading.Thread(target=server.serve_forever, daemon=True).start()
print(server.server_address[1], flush=True)
sys.stdin.read()
