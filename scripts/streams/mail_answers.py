"""For each line "encode|decode FORM xHEX" prints Python's result as "xHEX", or "!" if it refuses."""
import base64
import quopri
import sys
from email import charset, errors, header


def encode(form, data):
    if form.startswith("text"):
        _, name, letter = form.split(":")
        chosen = charset.Charset(name)
        chosen.header_encoding = charset.BASE64 if letter == "B" else charset.QP
        return header.Header(data.decode(), chosen).encode().encode()
    if form == "base64":
        return base64.encodebytes(data)
    return quopri.encodestring(data, header=form != "qp")


def decode(form, data):
    if form.startswith("text"):
        return str(header.make_header(header.decode_header(data.decode()))).encode()
    if form == "base64":
        return base64.decodebytes(data)
    return quopri.decodestring(data, header=not form.startswith("qp"))


for line in sys.stdin:
    action, form, data = line.split()
    try:
        print("x" + (encode if action == "encode" else decode)(form, bytes.fromhex(data[1:])).hex())
    except (ValueError, LookupError, errors.MessageError):
        print("!")
