"""A declaration in words, for ``--help`` and the manual."""

from fishmod.tables.declaration import HOLDS, Declaration, Role
from fishmod.tables.roles import DEFAULT_COLUMNS


def about_rows(declaration: Declaration) -> str:
    """What a row is, what identifies it, and what the left of the formula may hold."""
    sentences = [f"One row per {declaration.row}."]
    key = [
        "groups" if role == Declaration.GROUPS else DEFAULT_COLUMNS.get(role, role)
        for role in declaration.key
    ]
    if declaration.sequence:
        key.append(" or ".join(declaration.sequence))
    if key:
        sentences.append(f"No two rows may share their {_joined(key, 'and')}.")
    if declaration.response != "label":
        sentences.append(f"The left of ~ is {HOLDS[declaration.response]}.")
    return " ".join(sentences)


def about_columns(declaration: Declaration) -> dict[str, str]:
    """The meaning, the range and the other names of each role, by its default column."""
    return {
        DEFAULT_COLUMNS.get(name, name): _about(role, required=name in declaration.required)
        for name, role in declaration.by_name().items()
    }


def _about(role: Role, *, required: bool) -> str:
    sentences = ["Required."] if required else []
    if role.name in DEFAULT_COLUMNS:
        sentences.append(f"The role {role.name}.")
    sentences.append(role.about)
    if role.holds != "label":
        sentences.append(HOLDS[role.holds].capitalize() + ".")
    if role.also:
        sentences.append(f"Also read as {_joined([*map(repr, role.also)], 'or')}.")
    return " ".join(sentences)


def _joined(items: list[str], word: str) -> str:
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
