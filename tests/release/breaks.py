"""Finds the changes to an OpenAPI document that could break a program written against the old one."""

_LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def breaking_changes(old, new):
    return list(_Comparison(old, new).paths())


class _Comparison:
    def __init__(self, old, new):
        self.old, self.new = old, new

    def paths(self):
        for path, operations in self.old["paths"].items():
            for verb, operation in operations.items():
                place = f"{verb.upper()} {path}"
                if current := self.new["paths"].get(path, {}).get(verb):
                    yield from self.operation(place, operation, current)
                else:
                    yield f"{place}: removed"

    def operation(self, place, old, new):
        for member in ("operationId", "tags", "security"):
            if old.get(member) != new.get(member):
                yield f"{place}: {member} changed"
        yield from self.schema(f"{place} parameters", _as_object(old), _as_object(new), sent=True)
        yield from self.content(f"{place} body", old.get("requestBody", {}), new.get("requestBody", {}), sent=True)
        for status, response in old["responses"].items():
            if status in new["responses"]:
                yield from self.content(f"{place} {status}", response, new["responses"][status], sent=False)
            elif status < "300":
                yield f"{place}: no longer answers {status}"

    def content(self, place, old, new, sent):
        if new.get("required") and not old.get("required"):
            yield f"{place}: now required"
        for media_type, media in old.get("content", {}).items():
            if current := new.get("content", {}).get(media_type):
                yield from self.schema(place, media["schema"], current["schema"], sent)
            else:
                yield f"{place}: {media_type} removed"

    def schema(self, place, old, new, sent):
        """What a client sends may only widen, and what it is answered may only narrow or gain members."""
        if sent and old.get("default") != new.get("default"):
            yield f"{place}: default changed"
        olds, news = _choices(self.old, old), _choices(self.new, new)
        for kind in olds.keys() - news.keys() if sent else news.keys() - olds.keys():
            yield f"{place}: {'no longer takes' if sent else 'may now be'} {kind}"
        for kind in olds.keys() & news.keys():
            yield from self.choice(place, olds[kind], news[kind], sent)

    def choice(self, place, old, new, sent):
        if old.get("format") != new.get("format"):
            yield f"{place}: format changed"
        if "enum" in new and (sent or "enum" in old) and not set(old.get("enum", [None])) <= set(new["enum"]):
            yield f"{place}: a value was removed"
        for bounds, tighter in ((_LOWER_BOUNDS, max), (_UPPER_BOUNDS, min)) if sent else ():
            for bound in bounds & new.keys():
                if bound not in old or tighter(old[bound], new[bound]) != old[bound]:
                    yield f"{place}: {bound} is tighter"
        if sent and new.get("additionalProperties") is False and old.get("additionalProperties") is not False:
            yield f"{place}: now refuses other members"
        was, now = set(old.get("required", ())), set(new.get("required", ()))
        for name in now - was if sent else was - now:
            yield f"{place}.{name}: {'now required' if sent else 'may now be absent'}"
        for name, member in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.schema(f"{place}.{name}", member, new["properties"][name], sent)
            else:
                yield f"{place}.{name}: removed"
        if "items" in old:
            yield from self.schema(f"{place}[]", old["items"], new["items"], sent)


def _as_object(operation):
    parameters = {f"{each['in']}.{each['name']}": each for each in operation.get("parameters", ())}
    return {
        "type": "object",
        "properties": {name: each["schema"] for name, each in parameters.items()},
        "required": [name for name, each in parameters.items() if each.get("required")],
    }


def _choices(document, schema):
    """The schema's alternatives, by type."""
    if "$ref" in schema:
        return _choices(document, document["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
    if "anyOf" in schema:
        return {kind: choice for each in schema["anyOf"] for kind, choice in _choices(document, each).items()}
    return {schema.get("type"): schema}
