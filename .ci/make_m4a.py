"""Encodes a sound file as a phone would: `python make_m4a.py IN OUT.m4a`."""

import sys

import av


def make_m4a(source: str, destination: str) -> None:
    with av.open(source) as original, av.open(destination, "w") as m4a:
        stream = m4a.add_stream("aac", rate=44_100, layout="mono")
        for frame in original.decode(audio=0):
            frame.pts = None
            m4a.mux(stream.encode(frame))
        m4a.mux(stream.encode(None))


if __name__ == "__main__":
    make_m4a(*sys.argv[1:])
