"""Lets several commands share options that are declared once, as the fields of a dataclass with a HEADING."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any


def _is_group(parameter: inspect.Parameter) -> bool:
    return dataclasses.is_dataclass(parameter.annotation)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer must see it: each parameter that is a dataclass is replaced by that class's fields."""
    signature = inspect.signature(command)
    groups = {name: parameter.annotation for name, parameter in signature.parameters.items() if _is_group(parameter)}
    parameters: list[inspect.Parameter] = []
    for parameter in signature.parameters.values():
        fields = inspect.signature(parameter.annotation).parameters.values() if _is_group(parameter) else [parameter]
        parameters += fields

    @functools.wraps(command)
    def flat(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in dataclasses.fields(group)})
        command(**values)

    flat.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    headings = {x.name: group.HEADING for group in groups.values() for x in dataclasses.fields(group)}
    flat.headings = headings  # type: ignore[attr-defined]
    return flat
