#!/usr/bin/env python3
"""Follows prices, and then books a charge, with Python's standard library alone.

    crosspool serve --api 127.0.0.1:8081
    python3 book.py http://127.0.0.1:8081

It acts as fleet in an open market, or else as the token in $CROSSPOOL_TOKEN.
"""
import json
import os
import sys
import time
import uuid
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from itertools import islice
from urllib.error import HTTPError
from urllib.request import Request, urlopen

API = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8081"
TOKEN = os.environ.get("CROSSPOOL_TOKEN")
LOGIN = {"Authorization": f"Bearer {TOKEN}"} if TOKEN else {"Crosspool-Account": "fleet"}


def prices(pool):
    """Yields a pool's state whenever it changes, and at least once a second."""
    with urlopen(Request(f"{API}/v1/prices?pool={pool}", headers=LOGIN), timeout=30) as events:
        for line in events:
            if line.startswith(b"data:"):
                yield json.loads(line[5:])


def post(path, body):
    """Sends a request until its answer is final. Every try has one id, so it runs once."""
    key = str(uuid.uuid4())
    headers = {**LOGIN, "Content-Type": "application/json", "Idempotency-Key": key}
    for _ in range(10):
        try:
            with urlopen(Request(API + path, json.dumps(body).encode(), headers), timeout=30) as answer:
                return json.load(answer)
        except HTTPError as refusal:
            if refusal.code not in (409, 429, 503):
                sys.exit("refused: {code}: {detail}".format(**json.load(refusal)))
        except OSError:
            pass  # The answer was lost, perhaps after the request was executed.
        time.sleep(1)
    sys.exit(f"no final answer; look for the id {key} in the account's history")


for state in islice(prices("charging"), 2):
    print(", ".join(f"{t['token']} {Decimal(t['price']):.4f}" for t in state["tokens"]), "in", state["quote"])

until = datetime.now(timezone.utc) + timedelta(hours=12)
charge = {"op": "book", "amount": "40", "until": until.isoformat(), "max_per_slot": "2.75", "ref": "van-7"}
quoted = Decimal(post("/v1/calendars/depot/quote", charge)["amounts"]["EUR"])
limit = round(quoted * Decimal("1.01"), 6)
receipt = post("/v1/calendars/depot/operations", {**charge, "max_cost": str(limit)})
print(f"booking {receipt['booking']}: 40 kWh in {len(receipt['slots'])} slots for {Decimal(receipt['amounts']['EUR']):.2f} EUR")
