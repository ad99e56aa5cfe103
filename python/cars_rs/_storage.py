"""The format of pickled targets and samplers: a dict with a version."""

from typing import Any

# Raise it when the state changes, here or in the engine, and go on reading the older versions.
FORMAT = 2


def stamped(owner: object, **fields: Any) -> dict[str, Any]:
    """The state to store, with any attributes that a user's subclass has added."""
    return {"format": FORMAT, "attributes": dict(getattr(owner, "__dict__", {})), **fields}


def opened(owner: object, state: object, *names: str) -> list[Any]:
    """Check a stored state, restore a subclass's attributes, and return the named fields."""
    if not isinstance(state, dict) or type(state.get("format")) is not int or state["format"] < 1:
        raise damaged(owner, "it has no format version")
    if state["format"] > FORMAT:
        raise ValueError(
            f"the stored {type(owner).__name__} has format {state['format']}, and this cars_rs "
            f"reads formats up to {FORMAT}: upgrade cars_rs"
        )
    if missing := [name for name in ("attributes", *names) if name not in state]:
        raise damaged(owner, f"it lacks {missing}")
    if state["attributes"]:
        vars(owner).update(state["attributes"])
    return [state[name] for name in names]


def damaged(owner: object, reason: str) -> ValueError:
    """The error for a state that cannot be restored."""
    return ValueError(f"the stored {type(owner).__name__} is damaged: {reason}")
