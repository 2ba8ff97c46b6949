"""A service's certificate, for gRPC and for HTTP. Each new connection gets the latest good one."""

import ssl

import grpc

from anysched.internal.endpoints import Listen
from anysched.internal.rotation import Rotating, TlsFiles, rotating_tls


def grpc_credentials(listen: Listen) -> grpc.ServerCredentials | None:
    files = _files(listen)
    if files is None:
        return None
    given = files.get()

    def configuration() -> grpc.ServerCertificateConfiguration:
        assert given.key is not None and given.cert is not None
        return grpc.ssl_server_certificate_configuration([(given.key, given.cert)], given.ca)

    def if_changed() -> grpc.ServerCertificateConfiguration | None:
        nonlocal given
        before, given = given, files.get()
        return None if given is before else configuration()

    return grpc.dynamic_ssl_server_credentials(
        configuration(),
        if_changed,  # type: ignore[arg-type]
        listen.require_client_cert,
    )


def server_context(listen: Listen) -> ssl.SSLContext | None:
    files = _files(listen)
    if files is None:
        return None

    def use_latest(connection: ssl.SSLSocket | ssl.SSLObject, *_: object) -> None:
        connection.context = files.get().server_context

    context = files.get().server_context
    # OpenSSL calls this in every handshake, whether or not the client names a host.
    context.sni_callback = use_latest
    # A resumed session would skip the check against an authority that has since changed.
    context.num_tickets = 0
    context.options |= ssl.OP_NO_TICKET
    return context


def _files(listen: Listen) -> Rotating[TlsFiles] | None:
    identity = listen.credentials
    if identity.tls_cert is None:
        return None
    authority = identity.tls_ca if listen.require_client_cert else None
    return rotating_tls(authority, identity.tls_key, identity.tls_cert)
