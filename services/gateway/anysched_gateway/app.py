"""The HTTP API and the console, as one ASGI application."""

from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles

from anysched.client.connection import Connection
from anysched_common.runtime.access import Tokens
from anysched_gateway import errors, fleet
from anysched_gateway.api import openapi, streams, submissions, tasks
from anysched_gateway.api.uploads import Uploads
from anysched_gateway.gate import Gate
from anysched_gateway.origins import Origins


def build_app(connection: Connection, tokens: Tokens, origins: Origins | None) -> FastAPI:
    app = FastAPI(
        title="anysched",
        summary="Optimisation solvers as a service.",
        version=version("anysched"),
        # FastAPI's own pages of documentation load their scripts from the internet.
        openapi_url=None,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers=dict.fromkeys(errors.EXPECTED, errors.answer),
    )
    app.state.connection, app.state.tokens, app.state.uploads = connection, tokens, Uploads()
    app.add_middleware(Gate, origins=origins)
    for module in (submissions, tasks, streams):
        app.include_router(module.router, prefix="/v1", responses=openapi.ERRORS)
    app.include_router(fleet.router, include_in_schema=False)

    @app.get("/openapi.json", include_in_schema=False)
    async def get_openapi() -> Response:
        return JSONResponse(openapi.describe_api(app))

    own, plotly = StaticFiles(directory=Path(__file__).with_name("console")), _plotly_files()

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    @app.get("/console/{name}", include_in_schema=False)
    async def console_file(request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        if not name.isprintable():
            raise HTTPException(404)
        files = plotly if name == "plotly.min.js" else own
        response = await files.get_response(name, request.scope)
        response.headers["Cache-Control"] = "no-cache"
        return response

    return app


def _plotly_files() -> StaticFiles:
    """Found without importing Plotly, of which the gateway needs only the script."""
    spec = find_spec("plotly")
    assert spec is not None and spec.origin is not None
    return StaticFiles(directory=Path(spec.origin).with_name("package_data"))
