"""Reads from C# source text which folders use which, for the tests of the layers.

This is no compiler. It relies on the layout that `dotnet format` enforces: `Cell* first` declares a pointer, whereas
`Count * size` is a product, because an operator has a space on both sides.
"""

import graphlib
import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

COMMENT_OR_PLAIN_LITERAL = re.compile(r'''
      //[^\n]* | /\*.*?\*/ | ^[ ]*\#[^\n]*      # comments, and lines for the preprocessor
    | \$*(?P<quotes>"{3,}).*?(?P=quotes)        # raw strings
    | @"(?:[^"]|"")*" | "(?:[^"\\]|\\.)*"       # verbatim strings, and ordinary ones
    | '(?:[^'\\]|\\.)*'                         # characters
''', re.VERBOSE | re.DOTALL | re.MULTILINE)
START_OF_INTERPOLATION = re.compile(r'\$@"|@\$"|\$"')

TYPE_DECLARATION = re.compile(r"\b(?:class|struct|interface|enum|record)\s+([A-Z]\w*)(<?)")
DELEGATE_DECLARATION = re.compile(r"\bdelegate\s[^;{]*?\s([A-Z]\w*)(<?)[\w, >]*\(")

# This is a capitalised name that follows neither a dot nor an arrow. Two dots make a range, and do not count.
SIMPLE_NAME = r"(?:(?<![\w.])|(?<=\.\.))(?<!->)[A-Z]\w*"

# In a declaration such as `int Count;` a type comes before the member's name. These words are not types.
KEYWORD = r"(?:new|return|is|as|in|out|ref|case|else|not|and|or|when|throw|public|internal|protected|private)\b"
END_OF_A_TYPE = rf"(?:\b(?!{KEYWORD})\w+|[\w>\[\])][>\]*?)])"
MEMBER_DECLARATION = re.compile(rf"{END_OF_A_TYPE} ([A-Z]\w*)(?=\s*[{{;=,()]|<[\w, ]+>\()")
LIST_OF_FIELDS = re.compile(r"\b(?:public|internal|protected|private|const) [^;(){}]*;")


def _end_of_interpolation(text, position, is_verbatim, code):
    """Skips an interpolated string, from just after its opening quote. The code in its braces is added to `code`."""
    escapes = ("{{", '""') if is_verbatim else ("{{", "\\")
    while True:
        if text.startswith(escapes, position):
            position += 2
        elif text[position] == '"':
            return position + 1
        elif text[position] == "{":
            code.append("(")
            position = _end_of_code(text, position + 1, code)
            code.append(")")
        else:
            position += 1


def _end_of_code(text, position, code):
    """Adds characters to `code` up to an unmatched closing brace, or to the end. Returns the position after that."""
    depth = 0
    while position < len(text) and depth >= 0:
        if skipped := COMMENT_OR_PLAIN_LITERAL.match(text, position):
            code.append(" ")
            position = skipped.end()
        elif start := START_OF_INTERPOLATION.match(text, position):
            position = _end_of_interpolation(text, start.end(), "@" in start[0], code)
        else:
            depth += {"{": 1, "}": -1}.get(text[position], 0)
            if depth >= 0:
                code.append(text[position])
            position += 1
    return position


def code_of(text):
    """Returns the source without its comments and strings."""
    code = []
    _end_of_code(text, 0, code)
    return "".join(code)


def _top_level_statements(code):
    """Cuts a file into its `using` lines, its `namespace` line, and the declarations of its top-level types."""
    start = 0
    depth = 0
    for mark in re.finditer(r"[{};]", code):
        depth += {"{": 1, "}": -1}.get(mark[0], 0)
        if depth == 0:
            yield code[start:mark.end()].strip()
            start = mark.end()


@dataclass
class Statement:
    """A top-level statement of a file, which is most often the declaration of a type."""

    file: Path
    code: str

    @property
    def header(self):
        return self.code.partition("{")[0]

    @property
    def declared_type(self):
        """The type's name, or None. It ends in "<" if the type is generic, since `Row` and `Row<T>` are two types."""
        found = TYPE_DECLARATION.search(self.header) or DELEGATE_DECLARATION.search(self.header)
        return found and found[1] + found[2]

    @property
    def base_types(self):
        bases = self.header.partition(" where ")[0].partition(" : ")[2]
        return set(re.findall(SIMPLE_NAME + "<?", bases))

    @property
    def members(self):
        names = set(MEMBER_DECLARATION.findall(self.code))
        for fields in LIST_OF_FIELDS.findall(self.code):
            names.update(re.findall(r",\s+([A-Z]\w*)(?=[,;]| =)", fields))
        return names


def _is_label(before, after):
    """Tells whether a name is assigned to, or labels an argument. It is then a member of some other type."""
    is_assigned = re.match(r" =[^=>]", after)
    labels_an_argument = after.startswith(":") and before.rstrip().endswith(("(", ",", "{"))
    return bool(is_assigned or labels_an_argument)


def _can_only_be_a_type(before, after):
    """Tells whether the text around a name rules out a member, as in `new Cell`, `Cell first` or `List<Cell>`."""
    follows_a_keyword = re.search(r"(\b(new|stackalloc|is|as) |\b(typeof|sizeof|default)\()$", before)
    is_a_type_argument = before.endswith("<") or after.startswith(">")
    is_a_pointer_or_an_array = re.match(r"\*|\? |\[,*\]", after)
    declares_a_name = re.match(r"(<[\w, <>]+>)? (?!(is|as|in|switch|with|and|or|when)\b)\w", after)
    is_a_cast = before.endswith("(") and re.match(r"\)[\w(]", after)
    return bool(follows_a_keyword or is_a_type_argument or is_a_pointer_or_an_array or declares_a_name or is_a_cast)


class SourceTree:
    """The C# files beneath a folder. Each path here is relative to that folder, so its first part is a top folder."""

    # This many characters on each side of a name are enough to tell a type from a member.
    CONTEXT = 80

    def __init__(self, root):
        self.code = {file.relative_to(root): code_of(file.read_text(encoding="utf-8"))
                     for file in sorted(root.glob("*/**/*.cs"))}
        self.top_folders = sorted({file.parts[0] for file in self.code})
        self._statements = [Statement(file, text) for file, code in self.code.items()
                            for text in _top_level_statements(code)]
        # A partial type has several declarations, and two top folders may each have a type of the same name.
        self._declarations = defaultdict(list)
        for statement in self._statements:
            if statement.declared_type:
                self._declarations[statement.declared_type].append(statement)

    def namespaces_of(self, file):
        return re.findall(r"\bnamespace\s+([\w.]+)", self.code[file])

    def top_folders_used_by(self, file):
        """Inside the namespace Motes, `Linear.Csr` needs neither a `using` line nor the prefix `Motes.`."""
        used = set(re.findall(r"\bMotes\.(\w+)", self.code[file]))
        for folder, name in re.findall(rf"({SIMPLE_NAME})\.(\w+<?)", self.code[file]):
            if self._files_that_declare(name, folder):
                used.add(folder)
        return used - {file.parts[0]}

    def uses_within(self, top_folder):
        """Returns a dictionary from each pair (folder, folder that it uses) to the pairs (file, type) that do so."""
        uses = defaultdict(set)
        for statement in self._statements:
            if statement.file.parts[0] != top_folder:
                continue
            for name in self._types_named_in(statement):
                for declaring_file in self._files_that_declare(name, top_folder):
                    if declaring_file.parent != statement.file.parent:
                        use = (statement.file, f"{name.rstrip('<')} of {declaring_file.as_posix()}")
                        uses[statement.file.parent, declaring_file.parent].add(use)
        return uses

    def cycle_within(self, top_folder):
        """Describes one cycle among a top folder and its subfolders. The text is empty if there is no cycle."""
        uses = self.uses_within(top_folder)
        sorter = graphlib.TopologicalSorter()
        for user, used in sorted(uses):
            sorter.add(user, used)
        try:
            sorter.prepare()
        except graphlib.CycleError as error:
            # The sorter lists each folder before the one that uses it.
            cycle = error.args[1][::-1]
            lines = [" -> ".join(folder.as_posix() for folder in cycle)]
            for pair in pairwise(cycle):
                lines += [f"  {file.as_posix()} names {name}" for file, name in sorted(uses[pair])]
            return "\n".join(lines)
        return ""

    def _files_that_declare(self, name, top_folder):
        return [each.file for each in self._declarations.get(name, ()) if each.file.parts[0] == top_folder]

    def _members_of(self, type_names):
        """Returns the names of the members of those types, with the inherited ones."""
        members = set()
        visited = set()
        waiting = set(type_names)
        while waiting:
            name = waiting.pop()
            visited.add(name)
            for declaration in self._declarations.get(name, ()):
                members |= declaration.members
                waiting |= declaration.base_types - visited
        return members

    def _types_named_in(self, statement):
        """Returns the names in a statement that may stand for top-level types."""
        top_folder = statement.file.parts[0]
        names = statement.base_types | set(re.findall(rf"\b{top_folder}\.(\w+<?)", statement.code))

        imported = re.findall(r"\busing static [\w.]*\.(\w+<?)", self.code[statement.file])
        members = self._members_of([statement.declared_type, *imported])
        body = statement.code.removeprefix(statement.header)
        nested_types = {name + bracket for name, bracket in TYPE_DECLARATION.findall(body)}

        # The body of an enum holds only the names of its own members.
        code = re.sub(r"\benum\b[^}]*", "", statement.code)
        for found in re.finditer(f"({SIMPLE_NAME})<?", code):
            if found[0] not in self._declarations or found[0] in nested_types:
                continue
            before = code[max(found.start() - self.CONTEXT, 0):found.start()]
            after = code[found.end(1):found.end(1) + self.CONTEXT]
            may_be_a_member = found[1] in members or _is_label(before, after)
            if not may_be_a_member or _can_only_be_a_type(before, after):
                names.add(found[0])
        return names
