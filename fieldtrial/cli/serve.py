"""`fieldtrial serve`."""

import threading
import webbrowser
from typing import Any

from fieldtrial.web.server import serve


def run(flags: dict[str, Any]) -> int:
    def ready(address: str) -> None:
        print(f"Open this address in your browser: {address}", flush=True)
        print("Leave this window open while you work. To stop, press Ctrl+C here.", flush=True)
        if "no_browser" not in flags:  # starting a browser may not return until it is closed
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(flags.get("port", 0), ready)
    print("Stopped. The copies of your files and their reports are deleted.")
    return 0
