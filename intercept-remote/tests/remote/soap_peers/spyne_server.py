"""Serves SOAP on a free port, which it prints, until its input closes. The argument is the version, 1.1 or 1.2.

Each request is validated against the service's schema.
"""

import importlib.abc
import importlib.util
import logging
import sys
import threading
from wsgiref.simple_server import WSGIRequestHandler, make_server


class SixImporter(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """spyne's own copy of six cannot be imported from Python 3.12 on."""

    def find_spec(self, name, path, target=None):
        if name.startswith("spyne.util.six."):
            return importlib.util.spec_from_loader(name, self, is_package=True)

    def create_module(self, spec):
        return sys.modules["spyne.util.six"]._importer.load_module(spec.name)

    def exec_module(self, module):
        pass


if sys.version_info >= (3, 12):
    sys.meta_path.append(SixImporter())

from spyne import Application, Array, Boolean, ByteArray, ComplexModel, Double, Fault, Integer, Service, Unicode
from spyne import XmlAttribute, rpc
from spyne.protocol.soap import Soap11, Soap12
from spyne.server.wsgi import WsgiApplication

NAMESPACE = "urn:library"
Repeated = Unicode(max_occurs="unbounded")


class Book(ComplexModel):
    __namespace__ = NAMESPACE
    _type_info = [
        ("id", XmlAttribute(Integer)),
        ("code", Unicode),
        ("price", Double),
        ("lent", Boolean),
        ("note", Unicode),
        ("tag", Repeated),
    ]


class Session(ComplexModel):
    __namespace__ = NAMESPACE
    user = Unicode


class Library(Service):
    __in_header__ = Session

    @rpc(Unicode, _returns=Unicode)
    def text(ctx, value):
        return value

    @rpc(Book, _returns=Book)
    def book(ctx, value):
        return value

    @rpc(Array(Book), _returns=Array(Book))
    def books(ctx, value):
        return value or []

    @rpc(Array(Unicode), _returns=Array(Unicode))
    def wrapped(ctx, value):
        return value or []

    @rpc(Repeated, _returns=Repeated)
    def repeated(ctx, value):
        return value or []

    @rpc(ByteArray, _returns=ByteArray)
    def bytes(ctx, value):
        return value

    @rpc(Integer, Integer, _returns=(Integer, Integer), _out_variable_names=("quotient", "rest"))
    def divide(ctx, a, b):
        return divmod(a, b)

    @rpc(_returns=Unicode)
    def user(ctx):
        return ctx.in_header.user

    @rpc()
    def nothing(ctx):
        pass

    @rpc()
    def fail(ctx):
        raise Fault("Client.SoldOut", "sold out", detail={"stock": {"code": "007", "left": "0"}})


class Soap12WithValidationFaults(Soap12):
    """spyne's own fails to write the fault for an invalid request."""

    def schema_validation_error_to_parent(self, ctx, cls, inst, parent, ns, **_):
        return self.fault_to_parent(ctx, Fault, Fault(inst.faultcode, inst.faultstring.decode()), parent, ns)


class Quiet(WSGIRequestHandler):
    def log_message(self, *_):
        pass


logging.disable()
protocol = {"1.1": Soap11, "1.2": Soap12WithValidationFaults}[sys.argv[1]]
application = Application([Library], NAMESPACE, in_protocol=protocol(validator="lxml"), out_protocol=protocol())
server = make_server("127.0.0.1", 0, WsgiApplication(application), handler_class=Quiet)
threading.Thread(target=server.serve_forever, daemon=True).start()
print(server.server_port, flush=True)
sys.stdin.read()
