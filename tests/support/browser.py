"""Look at a page in headless Chromium, served from loopback."""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --no-proxy-server --dump-dom"
)

# The page under test may forbid scripts, so a frame around it does the looking.
_FRAME = """<!doctype html><link rel="icon" href="data:,">
<script>function look(page) {
  document.getElementById("found").textContent = JSON.stringify(%s);
}</script><pre id="found"></pre>
<iframe src="/page" width="1100" height="800" onload="look(this.contentDocument)"></iframe>"""


def inspect_page(content, expression):
    """The value of a JavaScript expression in ``page``, and the paths that the browser fetched."""
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    browser = next(filter(None, map(shutil.which, names)), None)
    if browser is None:
        pytest.skip("needs Chromium on PATH, or its path in CHROMIUM")
    pages, fetched = {"/": (_FRAME % expression).encode(), "/page": content}, []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            fetched.append(self.path)
            self.send_response(200 if self.path in pages else 404)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(pages.get(self.path, b""))

        def log_message(self, *arguments):
            pass

    with (
        ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server,
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        command = [browser, *_FLAGS.split(), f"--user-data-dir={profile}"]
        command.append("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            command.append("--no-sandbox")
        command.append(f"http://127.0.0.1:{server.server_port}/")
        try:
            dom = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True)
        finally:
            server.shutdown()
    found = re.search(r'<pre id="found">(.*?)</pre>', dom.stdout, re.DOTALL)
    return json.loads(html.unescape(found[1])), fetched
