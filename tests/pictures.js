// Uses a page as a reader would, with the mouse, and then replaces it with a report of what there was to see.

const faults = [];
addEventListener("error", event => faults.push(event.message));
const pause = () => new Promise(resolve => setTimeout(resolve, 1000));
const suffix = panel => (panel ? panel + 1 : "");

async function visit() {
  const plot = await drawn;
  const axis = (kind, panel) => plot._fullLayout[`${kind}axis${suffix(panel)}`];
  const panels = plot._fullLayout._subplots.cartesian.map((_, panel) => panel);
  const spans = () => panels.map(panel => axis("x", panel)).map(x => x.r2l(x.range[1]) - x.r2l(x.range[0]));
  const decoded = async ({href}) => {
    const image = Object.assign(new Image(), {src: href.baseVal});
    await new Promise((resolve, reject) => Object.assign(image, {onload: resolve, onerror: reject}));
    return image.naturalHeight;
  };
  const imageRows = () => Promise.all([...plot.querySelectorAll("image")].map(decoded));
  await pause();
  const seen = {heading: document.querySelector("h1").textContent, texts: document.body.innerText, rows: [await imageRows()]};

  // The line at 123 Hz: half way through the time, or at the top of its stem.
  const [x, y] = [axis("x", PANEL), axis("y", PANEL)];
  const area = plot.querySelector(`.nsewdrag[data-subplot=x${suffix(PANEL)}y${suffix(PANEL)}]`);
  const box = area.getBoundingClientRect();
  const at = x.type === "date" ? [x.d2p("2024-06-01 03:00:30"), y.d2p(123)] : [x.d2p(123), y.d2p(2)];
  const mouse = (target, type, step, buttons) => {
    const place = {clientX: box.left + at[0] + step, clientY: box.top + at[1] + step};
    target.dispatchEvent(new MouseEvent(type, {...place, buttons, bubbles: true}));
  };
  mouse(area, "mousemove", 0, 0);
  await pause();
  seen.label = plot.querySelector(".hoverlayer").textContent;

  const before = spans();
  mouse(area, "mousedown", -20, 1);
  mouse(document, "mousemove", 20, 1);
  mouse(document, "mouseup", 20, 0);
  await pause();
  seen.zoom = spans().map((span, panel) => before[panel] / span);
  seen.rows.push(await imageRows());

  faults.push(...performance.getEntriesByType("resource").map(entry => `it loads ${entry.name}`));
  faults.push(...[...document.querySelectorAll("b, i")].map(element => `a name became ${element.tagName}`));
  return seen;
}

visit().catch(error => void faults.push(String(error))).then(seen => {
  const report = document.createElement("pre");
  // With these escapes, the JSON reads the same as HTML.
  const escape = letter => "\\u" + letter.charCodeAt(0).toString(16).padStart(4, "0");
  report.textContent = JSON.stringify({...seen, faults}).replace(/[<>&\u00a0]/g, escape);
  document.documentElement.replaceChildren(report);
});
