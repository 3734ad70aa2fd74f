"""Interactive documentation at /docs: Swagger UI, from the installed package and never from another site."""

from importlib.resources import files

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, Response

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Precedence API</title>
<link rel="icon" href="/docs/favicon-32x32.png">
<link rel="stylesheet" href="/docs/swagger-ui.css">
<div id="docs"></div>
<script src="/docs/swagger-ui-bundle.js"></script>
<script src="/docs/start.js"></script>
"""
# With no validator named, it would send the document's address to swagger.io.
_START = 'SwaggerUIBundle({url: "/openapi.json", dom_id: "#docs", validatorUrl: null, tryItOutEnabled: true});'
_ASSETS = ("favicon-32x32.png", "swagger-ui.css", "swagger-ui-bundle.js")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
}


async def _page(_: Request) -> Response:
    return Response(_PAGE, headers=_HEADERS, media_type="text/html")


async def _start(_: Request) -> Response:
    return Response(_START, headers=_HEADERS, media_type="text/javascript")


async def _asset(request: Request) -> Response:
    name = request.url.path.removeprefix("/docs/")
    return FileResponse(str(files("fastapi_swagger.resources") / name), headers=_HEADERS)


def mount(app: Starlette) -> None:
    pages = {"/docs": _page, "/docs/start.js": _start} | {f"/docs/{name}": _asset for name in _ASSETS}
    for path, page in pages.items():
        app.add_route(path, page, include_in_schema=False)
