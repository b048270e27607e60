// Keys that are pressed in the explorer belong to it. JupyterLab would take them for shortcuts,
// which change or delete the cell.
(() => {
  if (window.e2848nbKeys) return;
  window.e2848nbKeys = true;
  let panel = null; // the explorer in which the pointer last went down
  const press = (within, label) =>
    [...within.querySelectorAll("button")].find((each) => each.textContent == label)?.click();
  const reasonBox = () => {
    const box = panel.querySelector(".e28-picking .e28-reason input");
    return box && getComputedStyle(box).visibility == "visible" ? box : null;
  };

  addEventListener("pointerdown", (event) => {
    panel = event.target.closest?.(".e28-explorer") ?? null;
  }, true);

  addEventListener("keydown", (event) => {
    const target = event.target;
    // A plot takes no focus, which then stays on the cell around it, or on nothing.
    const around = panel?.isConnected && target.contains(panel);
    const own = target.closest?.(".e28-explorer") ?? (around ? panel : null);
    if (!own || event.key == "Tab") return;
    panel = own;
    // Kept from JupyterLab, but not from the control itself, which may listen too.
    own.setAttribute("data-lm-suppress-shortcuts", "true");
    const typing = target.matches("input:not([type=checkbox]), select, textarea");
    const command = (event.ctrlKey || event.metaKey) && !event.altKey && event.key.toLowerCase();
    const label = { s: "Save", z: !typing && "Undo", y: !typing && "Redo" }[command];
    const excluding = event.key == "Enter" && target == reasonBox();
    if (label || excluding) {
      event.preventDefault();
      event.stopImmediatePropagation();
      target.blur(); // which sends what was typed
      press(own.querySelector(".e28-toolbar"), label || "Exclude");
      target.focus({ preventScroll: true });
    } else if (!typing && !command && /^\S$/u.test(event.key)) {
      event.stopImmediatePropagation();
      reasonBox()?.focus({ preventScroll: true });
    } else if (around) {
      event.stopImmediatePropagation();
    }
  }, true);
})();
