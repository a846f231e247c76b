"""Compiled simulators, kept between runs under the hash of all that went into them."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from alssm.system.errors import FlowError
from alssm.system.files import is_out_of_space


def cached(name: str, ingredients: Iterable[str], make: Callable[[Path], None]) -> Path:
    """The file `name` for these ingredients. `make` writes it, in a scratch folder, if need be.

    An empty file beside it is named after its digest, so that a damaged one is made anew.
    """
    root = Path(os.environ.get("ALSSM_CACHE") or user_cache_path("alssm-hdl")).resolve()
    product = root / hashlib.sha256("\0".join(ingredients).encode()).hexdigest()[:32] / name
    with suppress(OSError):
        if _seal(product, product).exists():
            return product
    try:
        product.parent.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(dir=product.parent)
    except OSError as error:
        raise FlowError(
            f"cannot write the cache {root}: {error.strerror}; set ALSSM_CACHE to a writable folder"
        ) from None
    with scratch as folder:
        try:
            make(Path(folder, name))
            _seal(Path(folder, name), product).touch()
        except (FlowError, OSError) as error:
            if not is_out_of_space(error, Path(folder)):
                raise
            raise FlowError(
                f"there is no room to build in the cache {root}; delete it, free some space "
                "there and in the temporary folder, or set ALSSM_CACHE to another folder"
            ) from None
        # A rename is atomic, so another process never sees half a file.
        Path(folder, name).replace(product)
    return product


def _seal(contents: Path, product: Path) -> Path:
    with contents.open("rb") as file:
        return product.with_name(f"{hashlib.file_digest(file, 'sha256').hexdigest()[:32]}.seal")
