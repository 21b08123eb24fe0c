// Pan, zoom, the scale bar and hover details. Follows draw.js and backdrop.js in the same module.
const [frame, layers, overlay, scaleBar, details] =
  ["map", "layers", "overlay", "scale", "details"].map((id) => document.getElementById(id));
const extent = (axis) =>
  [zones, sites, rivals].reduce((most, places) => places[axis].reduce((a, b) => Math.max(a, b), most), 0);
const span = { x: extent("x"), y: extent("y") };
let fitScale, painted, paintCost = 0, pending;
let picked = null; // shown whenever nothing else is pointed at

function paint() {
  const start = performance.now();
  layers.style.transform = "";
  drawLayers(layers);
  painted = { ...view };
  paintCost = performance.now() - start;
}

// A large map moves as a picture, and is painted afresh when the hand rests.
function viewChanged() {
  showDetails(null);
  drawScaleBar();
  clearTimeout(pending);
  pending = setTimeout(paint, paintCost > 12 || zones.id.length > 20000 ? 140 : 0);
  const k = view.scale / painted.scale;
  layers.style.transform =
    `translate(${view.left - k * painted.left}px, ${view.top - k * painted.top}px) scale(${k})`;
}

function centreOn(x, y, scale) {
  Object.assign(view, { scale, left: view.width / 2 - x * scale, top: view.height / 2 + y * scale });
}

const scaleForAll = () => Math.min((view.width - 80) / span.x, (view.height - 64) / span.y, 1e-3 * view.width);

function fit() {
  // A wide territory needs no tall frame.
  frame.style.maxHeight = `${Math.max(420, 100 + ((frame.clientWidth - 80) * span.y) / (span.x || 1))}px`;
  Object.assign(view, { width: frame.clientWidth, height: frame.clientHeight });
  fitScale = scaleForAll();
  centreOn(span.x / 2, span.y / 2, fitScale);
  paint();
  showDetails(null);
  drawScaleBar();
}

function pan(dx, dy) {
  view.left += dx;
  view.top += dy;
  viewChanged();
}

function zoom(factor, x = view.width / 2, y = view.height / 2) {
  const k = clamp(view.scale * factor, fitScale / 2, fitScale * 4000) / view.scale;
  view.scale *= k;
  pan((x - view.left) * (1 - k), (y - view.top) * (1 - k));
}

function scaleInView() {
  let perPixel = unitsPerPixel(), unit = data.unit ?? "units";
  if (unit === "km" && 150 * perPixel < 1) [perPixel, unit] = [perPixel * 1000, "m"];
  const power = 10 ** Math.floor(Math.log10(150 * perPixel));
  const length = power * ([5, 2].find((digit) => digit * power <= 150 * perPixel) ?? 1);
  return [length / perPixel, `${number(length)} ${length === 1 && !data.unit ? "unit" : unit}`];
}

function drawScaleBar() {
  const [pixels, text] = scaleInView();
  scaleBar.style.width = `${pixels}px`;
  scaleBar.textContent = text;
}

const number = (value) =>
  value.toLocaleString("en", Math.abs(value) < 100 ? { maximumSignificantDigits: 3 } : {});
const percent = (thousandths) => `${(thousandths / 10).toFixed(1)}%`;

function describe({ places, i }) {
  if (places === rivals) return [`Rival locker ${rivals.id[i]}`];
  if (places === zones) {
    const lines = [["Demand", number(zones.demand[i])], ["Share won", percent(zones.share[i])]];
    if (zones.covered) lines.push(["Covered", { 0: "no", 1000: "yes" }[zones.covered[i]] ?? percent(zones.covered[i])]);
    const end = sites.id.length ? Math.min(firstLink[i + 1], firstLink[i] + 5) : 0;
    for (let link = firstLink[i]; link < end; link++) {
      lines.push([`→ ${siteName(links.site[link])}`, percent(links.share[link])]);
    }
    return [data.merged ? `Group of ${zones.id[i]} zones` : `Zone ${zones.id[i]}`, ...lines];
  }
  const status = [...new Set([...siteLayer(i).label.toLowerCase().split(", "), sites.status[i]])].filter(Boolean).join(", ");
  const { room } = sites, lines = [["Status", room?.full[i] ? `${status}, full` : status]];
  const add = (label, values) => values[i] !== null && lines.push([label, number(values[i])]);
  if (room && sites.open[i]) lines.push(["Size", room.size[i]]);
  add(room && !sites.open[i] ? "Least cost" : "Cost", sites.cost);
  if (sites.open[i]) {
    add(room ? "Load" : "Expected demand", sites.demand);
    if (room) {
      add("Capacity", room.capacity);
      lines.push(["Use", percent(room.use[i])]);
      add("Turned away", room.turnedAway);
      lines.push(["Share turned away", percent(room.shareTurnedAway[i])]);
      add("Value of room", room.value);
    }
    add("Profit lost if closed", sites.loss);
    add("Parcels added", sites.added);
    add("Worth at most", sites.worth);
    sites.fallbacks[i].forEach(([other, away], rank) => lines.push([rank ? "" : "Fall-backs", siteName(other) + away]));
  }
  add(`Parcels ${data.baseline}`, sites.demandToday);
  const street = streetNear(sites.x[i], sites.y[i]);
  if (street) lines.unshift([`Near ${street}`]);
  return [sites.name?.[i] ? `${sites.name[i]} (${sites.id[i]})` : `Site ${sites.id[i]}`, ...lines];
}

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children); // strings go in as text, never as markup
  return made;
}

function showDetails(pointedAt) {
  const focus = pointedAt ?? (picked && inView(sites, picked.i) ? picked : null);
  if (!focus && details.hidden) return;
  drawFocus(overlay, focus);
  details.hidden = !focus;
  if (!focus) return;
  const [title, ...lines] = describe(focus);
  const rows = lines.map((line) => element("p", ...line.map((text) => element("span", text))));
  details.replaceChildren(element("b", title), ...rows);
  const x = across(focus.places, focus.i), y = down(focus.places, focus.i);
  const { offsetWidth: w, offsetHeight: h } = details;
  details.style.left = `${Math.max(4, x + 40 + w < view.width ? x + 36 : x - 36 - w)}px`;
  details.style.top = `${clamp(y + 20, 4, view.height - h - 4)}px`;
}

function nearest(places, x, y, reach, isShown = () => true) {
  let best = null, least = Infinity;
  for (let i = 0; i < places.id.length; i++) {
    const squared = (across(places, i) - x) ** 2 + (down(places, i) - y) ** 2;
    if (squared < least && squared <= reach(i) ** 2 && isShown(i)) [best, least] = [{ places, i }, squared];
  }
  return best;
}

function thingAt(x, y) {
  const siteShown = (i) => !hiddenLayers.has(siteLayer(i).name);
  return (
    nearest(sites, x, y, () => 8, (i) => siteLayer(i).name !== "unused" && siteShown(i)) ??
    nearest(rivals, x, y, () => 7, () => !hiddenLayers.has("rival")) ??
    nearest(sites, x, y, () => 5, siteShown) ??
    nearest(zones, x, y, (i) => zoneRadius(i) + 4, () => !hiddenLayers.has("zones"))
  );
}

const pressed = new Map(); // where each finger, or the mouse, last was
let hasMoved = false;
overlay.addEventListener("pointerdown", (event) => {
  if (event.button) return;
  hasMoved = false;
  overlay.setPointerCapture(event.pointerId);
  pressed.set(event.pointerId, [event.offsetX, event.offsetY]);
  showDetails(thingAt(event.offsetX, event.offsetY));
});
overlay.addEventListener("click", (event) => {
  const thing = thingAt(event.offsetX, event.offsetY);
  if (!hasMoved) pick(thing?.places === sites ? thing.i : null, thing);
});
overlay.addEventListener("pointermove", ({ pointerId, offsetX: x, offsetY: y }) => {
  if (!pressed.has(pointerId)) return showDetails(thingAt(x, y));
  const [x0, y0] = pressed.get(pointerId);
  pressed.set(pointerId, [x, y]);
  hasMoved ||= x !== x0 || y !== y0;
  const other = [...pressed].find(([id]) => id !== pointerId)?.[1];
  if (!other) return pan(x - x0, y - y0);
  const apart = (a, b) => Math.hypot(a - other[0], b - other[1]) || 1;
  zoom(apart(x, y) / apart(x0, y0), ...other);
});
overlay.addEventListener("lostpointercapture", (event) => pressed.delete(event.pointerId));
overlay.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && showDetails(null));
overlay.addEventListener("dblclick", (event) => zoom(2, event.offsetX, event.offsetY));
overlay.addEventListener("wheel", (event) => {
  event.preventDefault();
  const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
  zoom(2 ** (-pixels / 300), event.offsetX, event.offsetY);
}, { passive: false });

const keys = {
  ArrowLeft: () => pan(60, 0), ArrowRight: () => pan(-60, 0),
  ArrowUp: () => pan(0, 60), ArrowDown: () => pan(0, -60),
  "+": () => zoom(2), "=": () => zoom(2), "-": () => zoom(0.5), 0: fit, Escape: () => pick(null),
};
frame.addEventListener("keydown", (event) => {
  if (!keys[event.key] || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  keys[event.key]();
});
for (const [id, key] of [["zoom-in", "+"], ["zoom-out", "-"], ["zoom-fit", 0]]) {
  document.getElementById(id).addEventListener("click", keys[key]);
}
for (const box of document.querySelectorAll("[data-layer]")) {
  box.checked = true; // a browser may restore the boxes as they were before a reload
  box.addEventListener("change", () => {
    hiddenLayers[box.checked ? "delete" : "add"](box.dataset.layer);
    paint();
  });
}

function pick(i, pointedAt = null) {
  picked = i === null ? null : { places: sites, i };
  document.querySelectorAll("tr.picked").forEach((row) => row.classList.remove("picked"));
  document.querySelectorAll(`tr[data-site="${i}"]`).forEach((row) => row.classList.add("picked"));
  showDetails(pointedAt);
}

document.addEventListener("click", (event) => {
  const named = sites.id.length && event.target.closest("[data-site]");
  if (!named) return;
  const i = Number(named.dataset.site);
  const streetLevel = data.backdrop ? (view.scale * unitsPerPixel()) / 0.0025 : 0; // 2.5 m a pixel
  centreOn(sites.x[i], sites.y[i], Math.max(view.scale, streetLevel, fitScale * Math.sqrt(sites.id.length / 40)));
  viewChanged();
  frame.scrollIntoView({ block: "nearest" });
  pick(i);
});

fit();
new ResizeObserver(() => {
  const resized = frame.clientWidth !== view.width || frame.clientHeight !== view.height;
  if (frame.clientWidth && resized) requestAnimationFrame(fit); // an observer must not resize
}).observe(frame);
