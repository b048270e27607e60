"""A notebook sent to the kernel at once must end as it does cell by cell under nbclient."""

import json

import nbformat
import pytest
from nbclient.exceptions import DeadKernelError
from papermill import PapermillExecutionError

from e2848nb.workflow.engine import Execution
from e2848nb.workflow.kernel import WarmKernel
from e2848nb.workflow.stages import shipped
from plants import write_site

CELLS = [
    "print('first'); display(size); print('third', end='')",
    "import sys; print('careful', file=sys.stderr)",
    "from IPython.display import HTML\nHTML('<b>é</b>')",
    "size + 1;",
    "size * 2",
]
UNSHOWABLE = "class Bad:\n    def _repr_html_(self):\n        raise KeyError('x')\nBad()"


@pytest.fixture(scope="module")
def kernel():
    with WarmKernel(for_capacity=False) as kernel:
        yield kernel


def execution(kernel, folder, sources, at_once=True):
    v4 = nbformat.v4
    cells = [v4.new_code_cell("size = 1", metadata={"tags": ["parameters"]})]
    cells += [v4.new_markdown_cell("# Title"), *map(v4.new_code_cell, sources)]
    kernel.revive()
    kernel.prepare(folder)
    return Execution(kernel, v4.new_notebook(cells=cells), at_once)


def outcome(notebook):
    nbformat.validate(notebook)
    return [
        (cell.execution_count, cell.metadata.papermill.status, cell.outputs)
        for cell in notebook.cells
        if cell.cell_type == "code"
    ]


def test_outputs_and_counts_equal_those_of_nbclient(kernel, tmp_path):
    outcomes = []
    for at_once in (True, False):
        each = execution(kernel, tmp_path, CELLS, at_once)
        each.run({"size": 21})
        outcomes.append(outcome(each.notebook))
    assert outcomes[0] == outcomes[1]
    assert outcomes[0][-1][2][0].data == {"text/plain": "42"}


@pytest.mark.parametrize(
    ("source", "name"),
    [("1 / 0", "ZeroDivisionError"), ("1 +", "SyntaxError"), (UNSHOWABLE, "KeyError")],
)
def test_an_error_stops_the_notebook_at_its_cell(kernel, tmp_path, source, name):
    failing = execution(kernel, tmp_path, ["'before'", source, "open('after', 'w')"])
    with pytest.raises(PapermillExecutionError) as raised:
        failing.run({"size": 2})
    assert (raised.value.ename, raised.value.exec_count) == (name, 4)
    before, failed, after = outcome(failing.notebook)[-3:]
    assert before[2][0].data == {"text/plain": "'before'"}
    assert failed[1] == "failed" and after == (None, "pending", [])
    assert not (tmp_path / "after").exists()


def test_a_kernel_that_dies_leaves_what_had_run(kernel, tmp_path):
    death = "import os, time; time.sleep(1); os._exit(1)"
    dying = execution(kernel, tmp_path, ["'before'", death, "'after'"])
    with pytest.raises(DeadKernelError):
        dying.run({"size": 2})
    before, _, after = outcome(dying.notebook)[-3:]
    assert before[2][0].data == {"text/plain": "'before'"} and after[0] is None


def test_the_kernel_uses_our_shell(kernel, tmp_path):
    asked = execution(kernel, tmp_path, ["print(type(get_ipython()).__name__)"])
    asked.run({"size": 2})
    assert asked.notebook.cells[-1].outputs[0].text == "ReportShell\n"


def test_a_users_notebook_runs_under_nbclient(tmp_path, run_notebooks, edited_notebooks):
    source = "import asyncio\ndisplay(1, display_id=True).update(await asyncio.sleep(0, 7))"
    folder = run_notebooks(write_site(tmp_path), notebooks=edited_notebooks({"01_ingest": source}))
    cells = nbformat.read(folder / "notebooks" / "01_ingest.ipynb", as_version=4).cells
    [output] = next(cell.outputs for cell in cells if cell.source == source)
    assert output.data == {"text/plain": "7"}


def test_no_shipped_notebook_has_a_tag_that_only_nbclient_obeys():
    paths = shipped("notebooks").glob("*.ipynb")
    cells = [cell for path in paths for cell in json.loads(path.read_bytes())["cells"]]
    tags = {tag for cell in cells for tag in cell["metadata"].get("tags", ())}
    assert tags == {"parameters", "hide", "appendix"}
