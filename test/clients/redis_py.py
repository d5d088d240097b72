"""Adds 1, 2, 3 and so on to a set, and prints those that were acknowledged.

Usage: redis_py.py MASTER_NAME SENTINEL_ADDR...
"""

import itertools
import sys
import time

from redis import RedisError
from redis.sentinel import Sentinel

name, *addrs = sys.argv[1:]
sentinels = [(host, int(port)) for host, port in (addr.split(":") for addr in addrs)]
master = Sentinel(sentinels, socket_timeout=5).master_for(name)

for n in itertools.count(1):
    try:
        master.sadd("written", n)
        print(f"acked {n}", flush=True)
    except RedisError as error:
        print(f"error: {error!r}", flush=True)
    time.sleep(0.01)
