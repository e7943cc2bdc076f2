"""Exits with 0 if the server in this container is healthy. The images have no curl."""

import os
import sys
from http.client import HTTPConnection

connection = HTTPConnection("127.0.0.1", int(os.environ.get("REACHCURVE_PORT") or 8000), timeout=8)
connection.request("GET", "/v1/health")
sys.exit(connection.getresponse().status != 200)
