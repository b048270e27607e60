"""The inside of a report's kernel, which runs the same short cells for every site."""

import sys
from functools import lru_cache
from typing import Any

from ipykernel.iostream import OutStream
from ipykernel.ipkernel import IPythonKernel
from ipykernel.zmqshell import ZMQInteractiveShell


class ReportShell(ZMQInteractiveShell):
    """IPython tokenizes and compiles each cell twice before it runs it."""

    raised = False  # IPython counts a cell as a success though its result could not be shown

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        manager: Any = self.input_transformer_manager
        manager.transform_cell = lru_cache(maxsize=256)(manager.transform_cell)

    def should_run_async(self, raw_cell: str, **details: Any) -> bool:
        possible = "await" in raw_cell or "async" in raw_cell
        return possible and super().should_run_async(raw_cell, **details)

    def showtraceback(self, *details: Any, **options: Any) -> None:
        self.raised = True
        super().showtraceback(*details, **options)


class ReportKernel(IPythonKernel):
    """It also takes all the cells of a notebook in one request, and stops at the first error."""

    shell_class: Any = ReportShell

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.shell_handlers["cells_request"] = self._run_cells

    def _run_cells(self, _stream: Any, _sender: Any, request: dict[str, Any]) -> None:
        shell: Any = self.shell
        shell.raised = False
        assert self.session
        for code in request["content"]["cells"]:
            begun = {"code": code, "execution_count": shell.execution_count}
            self.session.send(self.iopub_socket, "execute_input", begun, parent=request)
            outcome = shell.run_cell(code, store_history=True)
            sys.stdout.flush()
            sys.stderr.flush()
            if shell.raised or not outcome.success:
                return


class QuietStream(OutStream):
    """Jupyter flushes many times in each cell, and waits for another thread each time."""

    _written = False

    def write(self, string: str) -> int | None:  # type: ignore[override]
        count = super().write(string)
        self._written = True
        return count

    def flush(self) -> None:
        if self._written:
            self._written = False
            super().flush()
