"""What programs can rely on, as lines of text, so that a promise is a comparison of sets.

Run as a script, it prints the commands and the settings of the Volcast that it imports.
"""

import json
import re
from dataclasses import dataclass, field


@dataclass
class Surface:
    offers: set[str] = field(default_factory=set)
    # What a caller must send, by the offer that it is a part of.
    demands: set[tuple[str, str]] = field(default_factory=set)


def breaches(released, current):
    """What is gone, and what a caller of the release would now have to add."""
    gone = (offer for offer in released.offers - current.offers if not _widened(offer, current))
    demanded = (
        part for whole, part in current.demands - released.demands if whole in released.offers
    )
    return sorted([*(f"gone: {each}" for each in gone), *(f"required: {x}" for x in demanded)])


def _widened(offer, current):
    """A list of words may open up to any text."""
    place, is_word, _ = offer.partition(' = "')
    return is_word and f"{place} is string" in current.offers


def of_api(document):
    surface = Surface()

    def add(place, schema, sent):
        _add_schema(surface, place, schema, document, sent)

    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {re.sub(r'{[^}]*}', '{}', path)}"
            surface.offers.add(route)
            for each in operation.get("parameters", ()):
                if each["in"] != "path":
                    add(place := f"{route} {each['in']} {each['name']}", each["schema"], sent=True)
                    if each.get("required"):
                        surface.demands.add((route, place))
            body = operation.get("requestBody", {})
            if body.get("required"):
                surface.demands.add((route, f"{route} body"))
            for media_type, content in body.get("content", {}).items():
                add(f"{route} body {media_type} ", content.get("schema", {}), sent=True)
            for status, response in operation["responses"].items():
                surface.offers.add(answer := f"{route} {'error' if status >= '4' else status}")
                for media_type, content in response.get("content", {}).items():
                    add(f"{answer} {media_type} ", content.get("schema", {}), sent=False)
    return surface


def _add_schema(surface, place, schema, document, sent, within=()):
    def add(suffix, part, *entered):
        if isinstance(part, dict):
            _add_schema(surface, place + suffix, part, document, sent, (*within, *entered))

    surface.offers.add(place)
    if (reference := schema.get("$ref")) and reference not in within:
        target = document
        for key in reference.split("/")[1:]:
            target = target[key]
        add("", target, reference)
    for choice in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())):
        add("", choice)
    for name, part in schema.get("properties", {}).items():
        add(f".{name}", part)
    add("[]", schema.get("items"))
    add(".*", schema.get("additionalProperties"))
    if sent:
        surface.demands |= {(place, f"{place}.{name}") for name in schema.get("required", ())}
    if values := schema.get("enum", [schema["const"]] if "const" in schema else ()):
        surface.offers |= {f"{place} = {json.dumps(value)}" for value in values}
    # An answer that stops being null breaks nobody.
    elif (kind := schema.get("type")) and (sent or kind != "null"):
        surface.offers.add(f"{place} is {kind}")


def of_program(program):
    """``program`` is what `describe_program` gives."""
    surface = Surface()
    for command, parameters in program["commands"].items():
        surface.offers.add(command)
        for names in parameters["accepted"]:
            surface.offers.add(f"{command} {names}")
        surface.demands |= {(command, f"{command} {name}") for name in parameters["required"]}
    for name, schema in program["settings"].items():
        _add_schema(surface, name, schema, program, sent=True)
    return surface


def describe_program():
    from typer.main import get_command

    from app.cli import cli
    from app.settings import Settings

    prefix, schema = Settings.model_config["env_prefix"], Settings.model_json_schema()
    return {
        "commands": dict(_commands("volcast", get_command(cli))),
        "settings": {prefix + name.upper(): each for name, each in schema["properties"].items()},
        "$defs": schema.get("$defs", {}),
    }


def _commands(name, command):
    accepted, required, position = [], [], 0
    for each in command.params:
        if each.param_type_name == "argument":
            position += 1
            names = [f"argument {position}"]
            names += [f"argument {position} repeated"] if each.nargs == -1 else []
        else:
            names = [flag if each.is_flag else f"{flag} VALUE" for flag in each.opts]
            names += each.secondary_opts
        variables = [each.envvar] if isinstance(each.envvar, str) else each.envvar or []
        accepted += [*names, *(f"${variable}" for variable in variables)]
        required += names[:1] if each.required else []
    yield name, {"accepted": accepted, "required": required}
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", inner)


if __name__ == "__main__":
    print(json.dumps(describe_program()))
