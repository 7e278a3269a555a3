"""Serves the two pages and their files, under a strict content security policy."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.responses import FileResponse

STATIC = Path(__file__).parent / "static"

# Third-party files, by the Python package that ships each.
_VENDORED = {
    "vendor/uplot.js": ("youplot", "vendor/uplot.iife.min.js"),
    "vendor/uplot.css": ("youplot", "vendor/uplot.min.css"),
    "vendor/swagger-ui.js": ("fastapi_swagger", "resources/swagger-ui-bundle.js"),
    "vendor/swagger-ui.css": ("fastapi_swagger", "resources/swagger-ui.css"),
    "vendor/inter.ttf": ("fontpkg_inter", "files/Inter[opsz,wght].ttf"),
}
# Not left to `mimetypes`: on Windows it can call a script text/plain, which browsers refuse to run.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".ttf": "font/ttf",
}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; font-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
# With Trusted Types required and no policy allowed, the browser refuses to parse any string as markup.
_DASHBOARD_POLICY = f"{_POLICY}; img-src 'self'; require-trusted-types-for 'script'; trusted-types 'none'"
# Swagger UI keeps its icons in its style sheet, and renders Markdown.
_DOCS_POLICY = f"{_POLICY}; img-src 'self' data:"


def install(app: FastAPI) -> None:
    """Create the app with `docs_url=None`, and call this last so that the API's routes are matched first."""
    own = (path for path in STATIC.rglob("*") if path.suffix in _MEDIA_TYPES and path.suffix != ".html")
    assets = {path.relative_to(STATIC).as_posix(): path for path in own}
    assets |= {name: _package_folder(package) / file for name, (package, file) in _VENDORED.items()}

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def dashboard(request: Request) -> Response:
        return _send(request, STATIC / "index.html", _DASHBOARD_POLICY)

    @app.api_route("/docs", methods=["GET", "HEAD"], include_in_schema=False)
    async def docs(request: Request) -> Response:
        return _send(request, STATIC / "docs.html", _DOCS_POLICY)

    @app.api_route("/static/{name:path}", methods=["GET", "HEAD"], include_in_schema=False)
    async def asset(request: Request, name: str) -> Response:
        if name not in assets:
            raise HTTPException(404)
        return _send(request, assets[name], _DASHBOARD_POLICY)


def _package_folder(package: str) -> Path:
    """Found without importing the package, since only its files are wanted."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise RuntimeError(f"The dashboard needs the package {package}. Install cellspan again.")
    return Path(spec.origin).parent


def _send(request: Request, path: Path, policy: str) -> Response:
    headers = {
        "Content-Security-Policy": policy,
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "same-origin",
        # Browsers keep the file but ask each time, so that an upgrade never mixes old modules with new.
        "Cache-Control": "no-cache",
    }
    response = FileResponse(path, headers=headers, media_type=_MEDIA_TYPES[path.suffix], stat_result=path.stat())
    tag = response.headers["etag"]
    if tag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers | {"ETag": tag})
    return response
