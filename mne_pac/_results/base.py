"""What every result can do: describe itself and save itself."""

import dataclasses
import html
from typing import Any, ClassVar

from .file import Path, replacing, write_result


class Result:
    """The base of the result classes, whose dataclass fields are what is saved."""

    _saved_as: ClassVar[str]  # the class's name in files

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if cls.__module__.startswith("mne_pac."):  # a user's subclass is saved as ours
            cls._saved_as = cls.__name__

    def _summary(self) -> dict[str, str]:
        """List the facts that ``repr`` and notebooks show."""
        raise NotImplementedError

    def _fields(self) -> dict[str, Any]:
        """List the keyword arguments that rebuild this result."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields}

    def __repr__(self) -> str:
        facts = ", ".join(f"{key}: {text}" for key, text in self._summary().items())
        return f"<{type(self).__name__} | {facts}>"

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{html.escape(key)}</th><td>{html.escape(text)}</td></tr>"
            for key, text in self._summary().items()
        )
        caption = f"<caption>{type(self).__name__}</caption>"
        return f'<table class="tex2jax_ignore mathjax_ignore">{caption}{rows}</table>'

    def save(self, fname: Path, *, overwrite: bool = False) -> None:
        """Save to an HDF5 file, which :func:`mne_pac.read_pac` opens.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``.h5``.
        overwrite : bool
            Whether to replace an existing file. It stays whole if saving fails.
        """
        with replacing(fname, overwrite=overwrite) as draft:
            write_result(draft, self)
