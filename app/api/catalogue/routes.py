from typing import Any

from pydantic import BaseModel, Field

from app.api.auth import READ
from app.api.dependencies import router
from app.api.paging import Page
from app.pipeline.params import adapter
from app.prognostics.methods.registry import METHODS, published_defaults

routes = router("Methods")


class MethodInfo(BaseModel):
    name: str = Field(examples=["auto"])
    description: str
    params: dict[str, Any] = Field(description="The JSON Schema of its `params`, with their defaults.")
    published_defaults: dict[str, Any] | None = Field(
        None, description="The defaults that `params.as_published` changes. Null for a method that is from no paper."
    )


@routes.get("/methods", dependencies=[READ])
def list_methods() -> Page[MethodInfo]:
    """The methods that a cohort or a cell can choose."""
    methods = [
        MethodInfo(
            name=name,
            description=method.description,
            params=adapter(name).json_schema(),
            published_defaults=published_defaults(method),
        )
        for name, method in METHODS.items()
    ]
    return Page[MethodInfo](data=methods, next_cursor=None)
