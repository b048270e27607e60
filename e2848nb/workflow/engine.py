"""A papermill engine for a kernel whose connection stays open from one notebook to the next."""

import logging
from dataclasses import dataclass
from typing import Any

from e2848nb.workflow.imports import hidden
from e2848nb.workflow.kernel import KernelError, WarmKernel

# jsonschema would compile a grammar for web addresses, and papermill load Arrow for Hadoop.
with hidden("rfc3987_syntax", "isoduration", "pyarrow.fs"):
    import nbformat
    import papermill
    from nbclient.exceptions import DeadKernelError
    from papermill.clientwrap import PapermillNotebookClient
    from papermill.engines import Engine, papermill_engines

# It warns that the optional code formatter is absent.
logging.getLogger("papermill").setLevel(logging.ERROR)

# nbformat's output_from_msg would check each output slowly; papermill checks them all at the end.
_OUTPUT_FIELDS = {
    "stream": ("name", "text"),
    "display_data": ("data", "metadata"),
    "execute_result": ("data", "metadata", "execution_count"),
    "error": ("ename", "evalue", "traceback"),
}


@dataclass
class Execution:
    """`notebook` holds what has run so far, also after a failure.

    `at_once` saves a round trip for each cell. It is for notebooks such as ours, which have no
    widgets, `await`, updated outputs or tags that steer the execution.
    """

    kernel: WarmKernel
    notebook: Any
    at_once: bool = False

    def run(self, parameters: dict[str, Any]) -> None:
        # Given a path, papermill would treat braces in it as a template.
        papermill.execute_notebook(
            self.notebook,
            None,
            parameters=parameters,
            engine_name=__name__,
            kernel_name="python3",
            language="python",
            progress_bar=False,
            execution=self,
        )


class _WarmEngine(Engine):
    """A new connection for each notebook would cost more than most of them take to run."""

    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, **settings: Any) -> None:
        execution: Execution = settings["execution"]
        execution.notebook = nb_man.nb
        nb_man.nb.metadata.papermill.input_path = None  # it holds a whole copy of the notebook
        if execution.at_once:
            _run_at_once(nb_man, execution.kernel)
            return
        client = PapermillNotebookClient(
            nb_man, km=execution.kernel.manager, timeout=None, record_timing=False
        )
        client.kc = execution.kernel.client
        client.execute()


def _run_at_once(manager: Any, kernel: WarmKernel) -> None:
    cells = [cell for cell in manager.nb.cells if cell.cell_type == "code"]
    begun: list[Any] = []

    def complete() -> None:
        if begun:
            manager.cell_complete(begun[-1])

    def receive(kind: str, content: dict[str, Any]) -> None:
        if kind == "execute_input":
            complete()
            begun.append(cells[len(begun)])
            manager.cell_start(begun[-1])
            begun[-1].execution_count = content["execution_count"]
        elif kind in _OUTPUT_FIELDS:
            fields = {name: content[name] for name in _OUTPUT_FIELDS[kind]}
            begun[-1].outputs.append(nbformat.from_dict({"output_type": kind, **fields}))
            if kind == "error":
                manager.cell_exception(begun[-1])

    try:
        kernel.run_cells([cell.source for cell in cells], receive)
    except KernelError as error:
        raise DeadKernelError(str(error)) from None
    finally:
        complete()
    if len(begun) < len(cells) and not manager.nb.metadata.papermill.exception:
        raise KernelError("the kernel stopped before the last cell")


papermill_engines.register(__name__, _WarmEngine)
