"""The web page and its API. They need the `web` extra."""

from qbp.extras import import_extra

for _module in ("fastapi", "python_multipart", "uvicorn"):
    import_extra(_module, "web", "The web page")

from qbp.web.app import create_app  # noqa: E402

__all__ = ["create_app"]
