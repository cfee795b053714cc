"""`qbp serve`."""

import click

from qbp.cli import options
from qbp.cli.output import say


@click.command()
@options.searched_databases
@click.option("--host", default="127.0.0.1", help="0.0.0.0 lets other devices in (127.0.0.1).")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, metavar="N", help="8000.")
@click.option(
    "--allow-host",
    "proxy_names",
    metavar="NAME",
    multiple=True,
    help="Answer to this name as well as localhost, as a proxy needs. It can be repeated.",
)
@click.option("--cert", metavar="PEM", help="Serve HTTPS, which a phone needs for its microphone.")
@click.option("--key", metavar="PEM", help="The certificate's key, unless it is in the same file.")
@click.option(
    "--token",
    envvar="QBP_TOKEN",
    help="Let whoever knows this add songs, from any device. QBP_TOKEN sets it too.",
)
def serve(
    databases: tuple[str, ...],
    host: str,
    port: int,
    proxy_names: tuple[str, ...],
    cert: str | None,
    key: str | None,
    token: str | None,
) -> None:
    """Serve the web page and its API.

    Songs that are added from the page go into the first --db, or into your own database.
    """
    from qbp.web import create_app
    from qbp.web.serving import hosts_to_allow, run_server

    def announce(url: str) -> None:
        say(f"Open {url} in a browser. Ctrl-C stops the server.")

    allowed_hosts = hosts_to_allow(host, port, proxy_names)
    app = create_app(db=databases or None, token=token, allowed_hosts=allowed_hosts)
    run_server(app, host, port, cert, key, announce)
