"""A stand-in on loopback for the server of UD's repositories."""

import io
import tarfile
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from pipelines import SAMPLE

README = """# Summary

=== Machine-readable metadata (DO NOT REMOVE!) ================================
Data available since: UD v2.0
License: CC BY-SA 4.0
Includes text: yes
Contributors: Model, Language; Script
===============================================================================
"""


def sample_files():
    files = {
        f"en_sample-ud-{split}.conllu": (SAMPLE / f"{split}.conllu").read_text("utf-8")
        for split in ("train", "dev", "test")
    }
    return files | {"README.md": README, "LICENSE.txt": "The terms."}


def archive(files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as tar:
        for name, text in files.items():
            member = tarfile.TarInfo(f"UD_English-Sample-r2.18/{name}")
            member.size = len(text.encode())
            tar.addfile(member, io.BytesIO(text.encode()))
    return buffer.getvalue()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if (body := self.server.bodies.get(self.path)) is None:
            return self.send_error(404)
        self.send_response(200)
        if self.server.promised:
            self.send_header("Content-Length", str(self.server.promised))
        self.end_headers()
        self.wfile.write(body)
        self.server.may_close.wait()

    def log_message(self, *arguments):
        pass


class Server(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.bodies, self.requests, self.promised = {}, [], None
        self.may_close = threading.Event()
        self.may_close.set()

    def publish(self, body, release="2.18"):
        self.bodies[f"/UD_English-Sample/archive/refs/tags/r{release}.tar.gz"] = body


@contextmanager
def serve():
    with Server() as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.may_close.set()
        server.shutdown()
