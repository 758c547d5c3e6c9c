"""Opens pandapower's JSON, of any version, without building the Python objects that it may name."""

import json
import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any, TypeAlias

from ...errors import InputError, require

Net: TypeAlias = Any  # a pandapowerNet

CONTROLLERS_NOTE = (
    "The net's controllers are passed over, as in pandapower's runopp: taps and set-points stay as saved."
)
READ_TABLES = {
    *"bus switch line trafo trafo3w impedance xward dcline ext_grid gen sgen storage poly_cost pwl_cost".split(),
    *"load motor ward shunt asymmetric_load asymmetric_sgen".split(),
}
_MODULE = re.compile(r'_module\\*"\s*:\s*\\*"([\w.]*)')
_PLAIN_MODULES = {"pandas", "pandas.core.frame", "pandas.core.series", "numpy", "builtins"}


def pandapower(module: str = "pandapower") -> ModuleType:
    return require(module, "pandapower", "A pandapower network")


@contextmanager
def calling_pandapower(file: str) -> Iterator[None]:
    """Silences its advice, and words its errors as bad input."""
    before = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:  # it has no one error for a net that it cannot use
        raise InputError(
            f"{file}: pandapower cannot use this net ({type(error).__name__}: {error}). "
            "Check it with pandapower's runpp and diagnostic, and save it again with to_json."
        ) from None
    finally:
        logging.disable(before)


def net_from_json(document: dict[str, Any], file: str, notes: list[str]) -> Net:
    with calling_pandapower(file):
        if document.get("_class", "pandapowerNet") != "pandapowerNet":
            raise InputError(f"{file}: this is a {document['_class']}, not a pandapowerNet. Save one net by itself.")
        content = document.get("_object", document)
        content = json.loads(content) if isinstance(content, str) else content  # older versions nest it as text
        if '"_module' in json.dumps(content.get("controller", {}).get("_object", "")):
            notes.append(CONTROLLERS_NOTE)
        plain = {name: entry for name, entry in content.items() if _is_plain(entry)}
        if lost := [name for name in content if name in READ_TABLES and name not in plain]:
            raise InputError(
                f"{file}: the table {lost[0]} holds Python objects. Remove their column, and save it again."
            )
        whole = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": plain}
        return pandapower().from_json_string(json.dumps(whole), convert=True)


def _is_plain(entry: object) -> bool:
    return set(_MODULE.findall(json.dumps(entry))) <= _PLAIN_MODULES
