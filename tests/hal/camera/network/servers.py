"""Cameras on loopback: a web server, and an RTSP server that sends real H.264."""

import hashlib
import struct
import time
from base64 import b64encode
from contextlib import contextmanager, suppress
from http.client import parse_headers
from http.server import BaseHTTPRequestHandler
from io import BytesIO
from socketserver import StreamRequestHandler, ThreadingTCPServer
from threading import Event, Thread
from urllib.request import parse_http_list, parse_keqv_list

import cv2
from PIL import Image

PASSWORD = "s3cret/ü@ :#?+%"
ORANGE = (250, 120, 10)


def picture(size=(64, 48), kind="JPEG", colour=ORANGE):
    Image.new("RGB", size, colour).save(data := BytesIO(), kind)
    return data.getvalue()


def digest_is_right(header, method, uri, function="md5"):
    """RFC 7616, section 3.4.1, for the user admin in the realm "IP, Camera" with the nonce "abc"."""

    def h(text):
        return hashlib.new(function, text.encode()).hexdigest()

    if not header.startswith("Digest "):
        return False
    given = parse_keqv_list(parse_http_list(header.removeprefix("Digest ")))
    a1 = h(f"admin:IP, Camera:{PASSWORD}")
    if given.get("algorithm", "").endswith("-sess"):
        a1 = h(f"{a1}:abc:{given['cnonce']}")
    middle = f"abc:{given['nc']}:{given['cnonce']}:auth" if "qop" in given else "abc"
    return given["uri"] == uri and given["response"] == h(f"{a1}:{middle}:{h(f'{method}:{uri}')}")


@contextmanager
def serving(handler, scheme, tls=None, host="127.0.0.1"):
    with ThreadingTCPServer((host, 0), handler) as server:
        server.daemon_threads, server.requests, server.stopped = True, [], Event()
        server.hangs_up = False
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.url = f"{scheme}://{host}:{server.server_address[1]}"
        Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.stopped.set()
            server.shutdown()


class Web(BaseHTTPRequestHandler):
    """Handles each request by calling the server's `answer` function."""

    def do_GET(self):
        self.server.requests.append((self.path, self.headers))
        with suppress(OSError):
            self.server.answer(self)

    def send(self, body=b"", status=200, headers=(), sized=True):
        self.send_response(status)
        for name, value in [*headers, *([("Content-Length", len(body))] if sized else [])]:
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def repeat(self, data, pause_s=0.02):
        while not self.server.stopped.wait(pause_s):
            self.wfile.write(data)

    def log_message(self, *_):
        pass


def _ue(number):
    return f"{number + 1:b}".zfill(2 * (number + 1).bit_length() - 1)


def _aligned(bits):
    bits += "0" * (-len(bits) % 8)
    return int(bits, 2).to_bytes(len(bits) // 8)


# Baseline H.264 of 4 by 3 macroblocks. They are sent uncompressed (I_PCM), so no encoder is needed.
SPS = b"\x67\x42\xc0\x1e" + _aligned("".join([*map(_ue, (0, 0, 2, 1)), "0", _ue(3), _ue(2), "1100", "1"]))
PPS = b"\x68" + _aligned("11" + "00" + "111" + "000" + "111" + "000" + "1")
KEY_INTERVAL = 5
SKIPS_TO_KEY_FRAMES = not cv2.__version__.startswith("4.")


def _frame(index, grey):
    number = index % KEY_INTERVAL
    if number == 0:
        unit, header, block = b"\x65", f"1{_ue(7)}1{0:04b}{_ue(index % 2)}001", _ue(25)
    else:
        unit, header, block = b"\x41", f"1{_ue(5)}1{number:04b}0001", _ue(0) + _ue(30)
    samples = bytes([16 + round(grey * 219 / 255)]) * 256 + b"\x80" * 128
    return unit + _aligned(header + block) + samples + (_aligned(block) + samples) * 11 + b"\x80"


class Rtsp(StreamRequestHandler):
    """Plays the server's `grey` at 25 frames a second, over TCP alone. Between key frames it shows white."""

    def handle(self):
        with suppress(OSError):
            while line := self.rfile.readline().decode():
                method, uri, _ = line.split()
                self.server.requests.append(method)
                self.answer(method, uri, parse_headers(self.rfile))

    def answer(self, method, uri, asked):
        status, header, body = 200, "Session: 1", ""
        if self.server.status is None:
            return
        if method != "OPTIONS" and not digest_is_right(asked.get("Authorization", ""), method, uri):
            status, header = 401, 'WWW-Authenticate: Digest realm="IP, Camera", nonce="abc"'
        elif method == "DESCRIBE":
            status, header = self.server.status, f"Location: {self.server.url}/moved"
            sets = f"sprop-parameter-sets={b64encode(SPS).decode()},{b64encode(PPS).decode()}"
            lines = ["v=0", "s=Sky", "t=0 0", f"m={self.server.medium} 0 RTP/AVP 96", "a=rtpmap:96 H264/90000"]
            body = "\r\n".join([*lines, f"a=fmtp:96 packetization-mode=1;{sets}", "a=control:track", ""])
        elif method == "SETUP":
            status = 200 if "TCP" in asked["Transport"] else 461
            header += "\r\nTransport: RTP/AVP/TCP;unicast;interleaved=0-1"
        head = f"RTSP/1.0 {status} Said\r\nCSeq: {asked['CSeq']}\r\n{header}\r\nContent-Length: {len(body)}"
        self.wfile.write(f"{head}\r\n\r\n{body}".encode())
        if status == 401 and self.server.hangs_up:
            raise ConnectionAbortedError
        if (method, status) == ("PLAY", 200):
            self.play()

    def play(self):
        began_s, plays = time.monotonic(), self.server.requests.count("PLAY")
        for index in range(25 * 120):
            if self.server.stopped.wait(began_s + index / 25 - time.monotonic()) or self.server.dropped >= plays:
                break
            frame = _frame(index, 255 if index % KEY_INTERVAL and SKIPS_TO_KEY_FRAMES else self.server.grey)
            packet = struct.pack(">BBHII", 0x80, 0x80 | 96, index, index * 3600, 1) + frame
            if not self.server.frozen:
                self.wfile.write(struct.pack(">cBH", b"$", 0, len(packet)) + packet)
        raise ConnectionAbortedError
