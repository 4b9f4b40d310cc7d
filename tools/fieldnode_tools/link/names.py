"""Gives the firmware's own names others that cost no RAM.

MicroPython keeps every name that it meets for good, unless its ROM has it already. So ours are
traded for ones from ROM that the firmware does not use, such as `acos`.
"""

import ast
import builtins
import itertools
from collections.abc import Iterator
from pathlib import Path

from .modules import FUNCTIONS, Function, Program, Symbol, assigned
from .units import PUBLIC, PUBLIC_MEMBERS, unit_of

_LOCALS, _ALIASES = 40, 70
_PRIVATE = 30  # names that each unit, or each module's classes, can use over again
_LONGEST_INTERNED = 10  # a string literal up to this long becomes a name in any case
# These mean something to the compiler or to the interpreter.
_SPECIAL = {"const", "ptr", "ptr8", "ptr16", "ptr32", "uint", "self", "throw", "send", "ioctl"}
_BASES = ("modbus.blocks", "modbus.responder")  # of public classes
_NAMING = (ast.Attribute, ast.Constant, ast.alias, ast.ImportFrom)


def rom_names() -> list[str]:
    lines = Path(__file__).with_name("rom_names.txt").read_text(encoding="utf-8").splitlines()
    return [name for line in lines if not line.startswith("#") for name in line.split()]


def _words(node: ast.AST) -> Iterator[str]:
    for _, value in ast.iter_fields(node):
        if isinstance(value, str):
            yield from value.split(".")


def _fresh(spare: list[str]) -> Iterator[str]:
    return itertools.chain(spare, (f"_{number}_" for number in itertools.count()))


def _name_units(program: Program, spare: list[str]) -> dict[str, str]:
    """An import makes names of a module's own, its full name and its path. So they are short."""
    short = iter(sorted((name for name in spare if name.islower()), key=len))
    names = {}
    for unit in sorted({unit_of(module) for module in program.modules}):
        package, dot, name = unit.rpartition(".")
        names[unit] = package + dot + next(short) if name.startswith("_") else unit
    return names


class Names:
    def __init__(self, program: Program) -> None:
        self._program = program
        nodes = [node for module in program.modules.values() for node in ast.walk(module.tree)]
        self._rom = set(rom := rom_names())
        reserved = _SPECIAL | set(dir(builtins) + dir(OSError) + dir(type))
        reserved |= {name for module in program.modules for name in module.split(".")}
        taken = {word for node in nodes for word in _words(node)} | reserved
        spare = [name for name in rom if name not in taken]
        self.locals = spare[:_LOCALS]  # for parameters and inner functions
        self.aliases = spare[_LOCALS : _LOCALS + _ALIASES]  # tell namesakes apart in a traceback
        self.units = _name_units(program, spare[_LOCALS + _ALIASES :])
        used = {name.rpartition(".")[2] for name in self.units.values()}
        self._spare_globals = [name for name in spare[_LOCALS + _ALIASES :] if name not in used]
        # A variable can share its name with an attribute, and a member with a variable.
        attributes = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        others = {w for node in nodes if not isinstance(node, ast.Attribute) for w in _words(node)}
        self._spare_globals += sorted(attributes & self._rom - others - reserved)
        taken = _SPECIAL | set(dir(builtins) + dir(OSError) + dir(type) + self.aliases)
        taken |= {word for node in nodes if isinstance(node, _NAMING) for word in _words(node)}
        self._spare_members = [name for name in rom if name not in taken]
        self._keywords = {node.arg for node in nodes if isinstance(node, ast.keyword)}
        self._strings = {
            node.value
            for node in nodes
            if isinstance(node, ast.Constant) and isinstance(node.value, str)
        }
        for module in program.modules.values():
            for value in module.constants.values():
                self._strings.update(value if isinstance(value, tuple) else ())
        self.public = {
            program.home_of(Symbol(module, name))
            for module, names in PUBLIC.items()
            for name in names.split()
        }
        self.globals = self._name_globals()
        self.private_members = _private_members(program)
        self.members = self._name_members()

    def module_of(self, symbol: Symbol) -> str:
        """The full name of the unit that holds it."""
        return f"fieldnode.{self.units[unit_of(symbol.module)]}".rstrip(".")

    def keeps_parameter(self, name: str, function: Function | ast.Lambda, is_public: bool) -> bool:
        """Those that a caller may give by keyword."""
        positional = function.args.args
        optional = positional[len(positional) - len(function.args.defaults) :]
        by_keyword = name in [each.arg for each in optional + function.args.kwonlyargs]
        return is_public or by_keyword or name in self._keywords or name in self._rom

    def _name_globals(self) -> dict[Symbol, str]:
        names = {}
        fresh = _fresh(self._spare_globals[_PRIVATE:])
        private = {unit: _fresh(self._spare_globals[:_PRIVATE]) for unit in self.units}
        for module in self._program.modules.values():
            classes = {n.name: n for n in module.tree.body if isinstance(n, ast.ClassDef)}
            for name in sorted(module.defined):
                symbol = Symbol(module.name, name)
                # A class's name shows where it is public, or raised.
                shows = name in classes and (symbol in self.public or _is_raised(classes[name]))
                is_exported = symbol in self.public and unit_of(module.name) == module.name
                is_private = name.startswith("_") and name not in classes
                source = private[unit_of(module.name)] if is_private else fresh
                names[symbol] = name if shows or is_exported else next(source)
        return names

    def _name_members(self) -> dict[str, str]:
        own: set[str] = set()
        inherited: set[str] = set()  # by users' subclasses, whose own names must not meet ours
        in_class_bodies: set[str] = set()
        for module in self._program.modules.values():
            for node in ast.walk(module.tree):
                if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                    own.add(node.attr)
                elif isinstance(node, ast.ClassDef):
                    own |= assigned(node)
                    in_class_bodies |= self._globals_read_by(module.name, node)
                    is_base = module.name in _BASES or module.name.startswith("library.")
                    if is_base or Symbol(module.name, node.name) in self.public:
                        inherited |= assigned(node) | _stored_attributes(node)
        taken = own | in_class_bodies
        spare = [name for name in self._spare_members if name not in taken]
        sources = dict.fromkeys(own, _fresh(spare[_PRIVATE:]))
        for names in self.private_members.values():
            sources |= dict.fromkeys(names, _fresh(spare[:_PRIVATE]))
        sources |= dict.fromkeys(inherited, (f"_{i}" for i in itertools.count()))
        return {
            name: next(sources[name])
            for name in sorted(own - self._rom - PUBLIC_MEMBERS)
            if not name.startswith("__")
            and not (name in self._strings and len(name) <= _LONGEST_INTERNED)
        }

    def _globals_read_by(self, module: str, node: ast.ClassDef) -> set[str]:
        """A member of the same name would hide them."""
        parts: list[ast.AST] = []
        for each in node.body:
            parts += each.args.defaults if isinstance(each, FUNCTIONS) else [each]
        read = {n.id for part in parts for n in ast.walk(part) if isinstance(n, ast.Name)}
        known = self._program.modules[module]
        symbols = [Symbol(module, name) for name in read & (known.defined | set(known.imported))]
        return {self.globals.get(self._program.home_of(symbol), "") for symbol in symbols}


def _private_members(program: Program) -> dict[str, set[str]]:
    """By module, those that no other module names, of classes that no other builds on."""
    users: dict[str, set[str]] = {}
    related = set()
    for module in program.modules.values():
        for node in ast.walk(module.tree):
            if isinstance(node, ast.Attribute):
                users.setdefault(node.attr, set()).add(module.name)
            elif isinstance(node, ast.ClassDef):
                for name in assigned(node):
                    users.setdefault(name, set()).add(module.name)
                for base in map(ast.unparse, node.bases):
                    if base in module.imported and base != "Task":  # which has none of its own
                        related |= {module.name, program.home_of(module.imported[base]).module}
    found: dict[str, set[str]] = {}
    for name, modules in users.items():
        if name.startswith("_") and len(modules) == 1 and not modules & related:
            found.setdefault(min(modules), set()).add(name)
    return found


def _is_raised(node: ast.ClassDef) -> bool:
    return any(ast.unparse(base).endswith(("Error", "Exception")) for base in node.bases)


def _stored_attributes(node: ast.ClassDef) -> set[str]:
    return {
        each.attr
        for each in ast.walk(node)
        if isinstance(each, ast.Attribute) and isinstance(each.ctx, ast.Store)
    }
