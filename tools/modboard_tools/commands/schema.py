from ..json_schema import schema_text
from ..output import OutOption, deliver


def schema(out: OutOption = None) -> None:
    """Print the configuration's JSON Schema, for completion in editors."""
    deliver(schema_text(), out)
