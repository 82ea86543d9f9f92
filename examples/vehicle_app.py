"""Follows one vehicle's routes over HTTP until its trip ends. Needs only the standard library.

Usage: [FLEETWIRE_TOKEN=...] python vehicle_app.py http://127.0.0.1:8080 van-7
"""

import json
import os
import sys
import time
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import Request, urlopen


def routes(gateway, vehicle_id):
    """Each new route, for ever. After a break it resumes from the revision that it has."""
    url = f"{gateway}/v1/vehicles/{quote(vehicle_id, safe='')}/events"
    headers = {"Authorization": f"Bearer {os.environ.get('FLEETWIRE_TOKEN', '')}"}
    while True:
        try:
            with urlopen(Request(url, headers=headers), timeout=45) as stream:  # it is never silent for 45 s
                event = None
                for line in stream:
                    field, _, value = line.decode().rstrip().partition(": ")
                    if field == "event":
                        event = value
                    elif field == "data" and event == "route":
                        route = json.loads(value)
                        headers["Last-Event-ID"] = str(route["revision"])
                        yield route
        except HTTPError as refusal:
            if refusal.code < 429:
                sys.exit(refusal.read().decode())
        except (OSError, HTTPException, ValueError):
            pass  # the connection broke, perhaps within a line
        time.sleep(1)


for route in routes(*sys.argv[1:]):
    print(f"revision {route['revision']}: {route['reason']}, {route['distance_m']:.0f} m", flush=True)
    for leg in route["legs"]:
        for step in leg["steps"]:
            print(f"  {step['instruction']}", flush=True)
    if route["status"] in ("completed", "cancelled"):
        break
