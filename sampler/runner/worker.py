"""A local worker: turns come in as lines of JSON on standard input, and answers go out on standard output."""

import contextlib
import importlib
import json
import os
import queue
import signal
import sys
import threading
import traceback

from sampler.errors import UserError

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def _listen(lines: "queue.SimpleQueue[bytes]") -> None:
    # Unbuffered: Python aborts if it exits while another thread waits inside a buffered file.
    for line in os.fdopen(sys.stdin.fileno(), "rb", buffering=0):
        lines.put(line)
    os._exit(0)  # the pipe closes however the parent ends, and our locks must not outlive it


def main() -> None:
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(lines,), daemon=True).start()
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    # The parent blocked the signals, so that one sent to the whole group cannot strike while Python starts.
    received: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, _: received.append(number))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])

    from sampler.runner.turn import Turn, take_turn

    importlib.import_module("sampler.chain")  # while the first worker loads the kernel
    while True:
        turn = Turn(**json.loads(lines.get()))
        answer: dict[str, object]
        try:
            answer = {"sweeps": take_turn(turn, lambda: bool(received))}
        except UserError as error:
            answer = {"refusal": str(error)}
        except Exception:
            answer = {"crash": traceback.format_exc()}
        with contextlib.suppress(BrokenPipeError):
            print(json.dumps(answer | {"terminated": bool(received)}), file=answers, flush=True)
