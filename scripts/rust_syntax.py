"""Prints the types and signatures of rustdoc's JSON as Rust. A form that it lacks is an error."""

from collections.abc import Iterable
from typing import Any

Json = Any


def tagged(value: Json) -> tuple[str, Json]:
    """Splits a serialised enum into its variant and its contents."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


def joined(before: str, parts: Iterable[str], after: str = "", separator: str = ", ") -> str:
    """A delimited list, or nothing if it is empty."""
    text = separator.join(parts)
    return text and before + text + after


class Syntax:
    """Calls each item by the name given for its id, however the source spells it."""

    def __init__(self, names: dict[int, str]) -> None:
        self.names = names

    def name(self, path: Json) -> str:
        return self.names.get(path["id"]) or str(path["path"]).rpartition("::")[2]

    def path(self, path: Json) -> str:
        return self.name(path) + self.arguments(path["args"])

    def is_generic(self, type_: Json) -> bool:
        return "<" in self.type(type_)

    def arguments(self, arguments: Json) -> str:
        if arguments is None:
            return ""
        kind, inner = tagged(arguments)
        if kind == "parenthesized":
            return f"({', '.join(map(self.type, inner['inputs']))}){self.output(inner)}"
        constraints = map(self.constraint, inner["constraints"])
        return joined("<", [*map(self.argument, inner["args"]), *constraints], ">")

    def argument(self, argument: Json) -> str:
        kind, inner = tagged(argument)
        if kind == "type":
            return self.type(inner)
        return str(inner if kind == "lifetime" else inner["expr"])

    def constraint(self, constraint: Json) -> str:
        kind, inner = tagged(constraint["binding"])
        rest = f" = {self.argument(inner)}" if kind == "equality" else self.bounds(": ", inner)
        return f"{constraint['name']}{rest}"

    def bounds(self, before: str, bounds: Json) -> str:
        return joined(before, map(self.bound, bounds), separator=" + ")

    def bound(self, bound: Json) -> str:
        kind, inner = tagged(bound)
        if kind == "trait_bound":
            return ("?" if inner["modifier"] == "maybe" else "") + self.path(inner["trait"])
        if kind == "use":
            return f"use<{', '.join(tagged(captured)[1] for captured in inner)}>"
        return str(inner)

    def output(self, signature: Json) -> str:
        return f" -> {self.type(signature['output'])}" if signature["output"] else ""

    def signature(self, signature: Json) -> str:
        """Leaves out the names of parameters, which callers cannot depend on."""
        inputs = (
            self.type(type_).replace("Self", "self") if name == "self" else self.type(type_)
            for name, type_ in signature["inputs"]
        )
        return f"({', '.join(inputs)}){self.output(signature)}"

    def type(self, type_: Json) -> str:
        kind, inner = tagged(type_)
        match kind:
            case "generic" | "primitive":
                return str(inner)
            case "resolved_path":
                return self.path(inner)
            case "tuple":
                return f"({', '.join(map(self.type, inner))}{',' * (len(inner) == 1)})"
            case "slice":
                return f"[{self.type(inner)}]"
            case "array":
                return f"[{self.type(inner['type'])}; {inner['len']}]"
            case "borrowed_ref":
                lifetime = f"{inner['lifetime']} " if inner["lifetime"] else ""
                return f"&{lifetime}{'mut ' * inner['is_mutable']}{self.type(inner['type'])}"
            case "raw_pointer":
                return f"*{'mut' if inner['is_mutable'] else 'const'} {self.type(inner['type'])}"
            case "impl_trait":
                return self.bounds("impl ", inner)
            case "dyn_trait":
                traits = [self.path(each["trait"]) for each in inner["traits"]]
                return "dyn " + " + ".join(filter(None, [*traits, inner["lifetime"]]))
            case "qualified_path":
                return f"{self.type(inner['self_type'])}::{inner['name']}"
            case "function_pointer":
                return self.qualifiers(inner["header"]) + "fn" + self.signature(inner["sig"])
        raise NotImplementedError(f"a type of kind {kind}")

    def qualifiers(self, header: Json) -> str:
        words = "".join(f"{word} " for word in ("const", "async", "unsafe") if header[f"is_{word}"])
        abi = tagged(header["abi"])[0]
        return words if abi == "Rust" else f'{words}extern "{abi}" '

    def parameters(self, generics: Json) -> str:
        parts = []
        for parameter in generics["params"]:
            name, (kind, inner) = parameter["name"], tagged(parameter["kind"])
            if kind == "lifetime":
                parts.append(name + joined(": ", inner["outlives"], separator=" + "))
            elif kind == "const":
                parts.append(f"const {name}: {self.type(inner['type'])}")
            elif not inner["is_synthetic"]:
                default = f" = {self.type(inner['default'])}" if inner["default"] else ""
                parts.append(name + self.bounds(": ", inner["bounds"]) + default)
        return joined("<", parts, ">")

    def where(self, generics: Json) -> str:
        predicates = (each["bound_predicate"] for each in generics["where_predicates"])
        parts = (self.type(each["type"]) + self.bounds(": ", each["bounds"]) for each in predicates)
        return joined(" where ", parts)

    def impl(self, block: Json) -> str:
        generics = block["generics"]
        trait = f"{self.path(block['trait'])} for " if block["trait"] else ""
        target = self.type(block["for"])
        return f"impl{self.parameters(generics)} {trait}{target}{self.where(generics)}"

    def item(self, name: str, kind: str, inner: Json) -> str:
        """An item's declaration, without its body."""
        match kind:
            case "module":
                return f"mod {name}"
            case "macro":
                return f"macro {name}"
            case "use":
                return f"use {inner['source']} as {name}"
            case "constant" | "assoc_const":
                return f"const {name}: {self.type(inner['type'])}"
        name, where = name + self.parameters(inner["generics"]), self.where(inner["generics"])
        bounds = self.bounds(": ", inner.get("bounds", []))
        match kind:
            case "struct" | "enum":
                return f"{kind} {name}{where}"
            case "trait":
                return f"{'unsafe ' * inner['is_unsafe']}trait {name}{bounds}{where}"
            case "function":
                signature = self.signature(inner["sig"])
                return f"{self.qualifiers(inner['header'])}fn {name}{signature}{where}"
            case "type_alias" | "assoc_type":
                value = f" = {self.type(inner['type'])}" if inner["type"] else ""
                return f"type {name}{bounds}{value}{where}"
        raise NotImplementedError(f"an item of kind {kind}")
