"""Tables about a graph's accounts: attributes, which are kept with it, and lists."""

from typing import Annotated

from fastapi import Path, Query, Request

from reachcurve.runtime.errors import InputError
from reachcurve.schema.graphs import AccountList
from reachcurve.schema.http import AttributeInfo, Page
from reachcurve_service.http.routes import examples
from reachcurve_service.http.routes.common import GraphId, PageWanted, TheService, new_router
from reachcurve_service.http.uploads import Upload, receive_upload
from reachcurve_service.jobs.workers.tasks import ReadAttribute, ReadList
from reachcurve_service.storage.data_dir import remove

router = new_router("attributes")

AttributeName = Annotated[
    str, Path(max_length=200, description="What studies call it.", examples=["rates"])
]
Filename = Annotated[
    str | None, Query(max_length=1000, description="The file's name, a hint at its format.")
]
Column = Annotated[
    str | None,
    Query(max_length=1000, description="The column to read: a name, or a number from 1."),
]
_JSON_TABLE = {
    "schema": {"type": "object", "additionalProperties": {"type": "number"}},
    "example": examples.ATTRIBUTE_JSON,
}


@router.put(
    "/v1/graphs/{id}/attributes/{name}",
    openapi_extra=examples.file_body(examples.ATTRIBUTE_TABLE, json=_JSON_TABLE),
)
async def put_attribute(
    service: TheService,
    request: Request,
    id: GraphId,
    name: AttributeName,
    filename: Filename = None,
    column: Column = None,
) -> AttributeInfo:
    """Store a table of account and number, such as follow-back rates or audience weights.

    Send a file, raw or in a multipart form, or JSON. Accounts outside the graph are counted in
    `warnings`. A study names the table with `{"attribute": NAME}`.
    Jobs and campaigns that have started keep the values they started with.
    """
    await service.wait_for_demo(id)
    graph = service.graphs.folder(id)
    source, written = service.data.new_scratch_path(), service.data.new_scratch_path()
    try:
        async with receive_upload(request, source, service.settings.max_upload) as upload:
            _refuse_fields(upload)
            task = ReadAttribute(graph, name, source, filename or upload.filename, column, written)
            info, file = await service.workers.errands.ask(task)
        await service.attributes.put(id, info, written, file)
    finally:
        remove(written)
    return info


@router.get("/v1/graphs/{id}/attributes")
async def list_attributes(
    service: TheService, id: GraphId, paging: PageWanted
) -> Page[AttributeInfo]:
    """List a graph's attributes, newest first."""
    return service.attributes.page(service.graphs.get(id).id, paging)


@router.get("/v1/graphs/{id}/attributes/{name}")
async def get_attribute(service: TheService, id: GraphId, name: AttributeName) -> AttributeInfo:
    """Describe an attribute: how many accounts it covers, and the range of its values."""
    return service.attributes.get(service.graphs.get(id).id, name)


@router.delete("/v1/graphs/{id}/attributes/{name}", status_code=204)
async def delete_attribute(service: TheService, id: GraphId, name: AttributeName) -> None:
    """Remove an attribute. Jobs and campaigns that have started with it keep its values."""
    await service.attributes.delete(service.graphs.get(id).id, name)


@router.post("/v1/graphs/{id}/lists", openapi_extra=examples.file_body(examples.ATTRIBUTE_TABLE))
async def read_list(
    service: TheService,
    request: Request,
    id: GraphId,
    filename: Filename = None,
    column: Column = None,
) -> AccountList:
    """Read the accounts that a file lists, for `exclude`, `candidates`, `followers` or `lists`.

    The file may be any table, such as a spreadsheet or an X archive's follower.js. Nothing is kept.
    """
    await service.wait_for_demo(id)
    graph, source = service.graphs.folder(id), service.data.new_scratch_path()
    async with receive_upload(request, source, service.settings.max_upload) as upload:
        _refuse_fields(upload)
        task = ReadList(graph, source, filename or upload.filename, column)
        return await service.workers.errands.ask(task)


def _refuse_fields(upload: Upload) -> None:
    if unknown := next(iter(upload.form), None):
        raise InputError(f"{unknown!r:.100} is not a known field.", unknown[:100])
