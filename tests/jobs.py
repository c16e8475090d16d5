"""Jobs that misbehave on request. They stand in a module that a worker can import."""

import logging
import os
import signal
import sys
import time

from rhythmtx.batch.records import Product
from rhythmtx.core.errors import InputError


def obey(order):
    match order:
        case "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        case "hang":
            time.sleep(600)
        case "refuse":
            raise InputError("other.txt", "not to my taste")
        case "bug":
            return {}["missing"]
        case "pid":
            return os.getpid()
        case "read":
            return sys.stdin.read()
        case "chatter":
            print("noise", flush=True)
            logging.getLogger("rhythmtx").warning("a notice from a worker")
        case "compile":
            from numba.core.compiler_lock import global_compiler_lock

            with global_compiler_lock:
                time.sleep(1.2)
        case float():
            time.sleep(order)
    return order


def shout(files):
    text = obey(files[0].content.decode())
    return Product({"length": len(text)}, {".out": text.upper().encode()})


def shout_twice(files):
    product = shout(files)
    return Product(product.result, product.files | {".copy": product.files[".out"]})
