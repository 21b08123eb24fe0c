// Pan, zoom, the scale bar, pointing and picking.
import { describe, element, number } from "./details.js";
import { drawFocus, drawLayers, zoneRadius } from "./draw.js";
import {
  across,
  clamp,
  data,
  down,
  hiddenLayers,
  hooks,
  inView,
  rivals,
  setScene,
  siteLayer,
  sites,
  span,
  unitsPerPixel,
  view,
  zones,
} from "./scene.js";

const [frame, layers, overlay, scaleBar, details] = ["map", "layers", "overlay", "scale", "details"].map((id) =>
  document.getElementById(id),
);
export let fitScale;
let painted,
  paintCost = 0,
  pending;
let hasFocus = false;
let picked = null; // shown whenever nothing else is pointed at

export function paint() {
  const start = performance.now();
  layers.style.transform = "";
  drawLayers(layers);
  painted = { ...view };
  paintCost = performance.now() - start;
}

// A large map moves as a picture, and is painted afresh when the hand rests.
export function viewChanged() {
  showDetails(null);
  drawScaleBar();
  clearTimeout(pending);
  pending = setTimeout(paint, paintCost > 12 || zones.id.length > 20000 ? 140 : 0);
  const k = view.scale / painted.scale;
  layers.style.transform = `translate(${view.left - k * painted.left}px, ${view.top - k * painted.top}px) scale(${k})`;
}

export function centreOn(x, y, scale) {
  Object.assign(view, { scale, left: view.width / 2 - x * scale, top: view.height / 2 + y * scale });
}

export const scaleForAll = () => Math.min((view.width - 80) / span.x, (view.height - 64) / span.y, 1e-3 * view.width);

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

export function scaleInView() {
  let perPixel = unitsPerPixel(),
    unit = data.unit ?? "units";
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

function showDetails(pointedAt) {
  const focus = pointedAt ?? (picked && inView(sites, picked.i) ? picked : null);
  if (!focus && !hasFocus) return;
  hasFocus = Boolean(focus);
  drawFocus(overlay, focus);
  const isElsewhere = hooks.picked && focus?.places === sites && focus.i === picked?.i;
  details.hidden = !focus || isElsewhere;
  if (details.hidden) return;
  const [title, ...lines] = describe(focus);
  const rows = lines.map((line) => element("p", ...line.map((text) => element("span", text))));
  details.replaceChildren(element("b", title), ...rows);
  const x = across(focus.places, focus.i),
    y = down(focus.places, focus.i);
  const { offsetWidth: w, offsetHeight: h } = details;
  details.style.left = `${Math.max(4, x + 40 + w < view.width ? x + 36 : x - 36 - w)}px`;
  details.style.top = `${clamp(y + 20, 4, view.height - h - 4)}px`;
}

function nearest(places, x, y, reach, isShown = () => true) {
  let best = null,
    least = Infinity;
  for (let i = 0; i < places.id.length; i++) {
    const squared = (across(places, i) - x) ** 2 + (down(places, i) - y) ** 2;
    if (squared < least && squared <= reach(i) ** 2 && isShown(i)) [best, least] = [{ places, i }, squared];
  }
  return best;
}

function thingAt(x, y) {
  const siteShown = (i) => !hiddenLayers.has(siteLayer(i).name);
  return (
    nearest(
      sites,
      x,
      y,
      () => 8,
      (i) => siteLayer(i).name !== "unused" && siteShown(i),
    ) ??
    nearest(
      rivals,
      x,
      y,
      () => 7,
      () => !hiddenLayers.has("rival"),
    ) ??
    nearest(sites, x, y, () => 5, siteShown) ??
    nearest(
      zones,
      x,
      y,
      (i) => zoneRadius(i) + 4,
      () => !hiddenLayers.has("zones"),
    )
  );
}

const pressed = new Map(); // where each finger, or the mouse, last was
let hasMoved = false,
  pressedAt;
overlay.addEventListener("pointerdown", (event) => {
  if (event.button) return;
  [hasMoved, pressedAt] = [false, [event.offsetX, event.offsetY]];
  overlay.setPointerCapture(event.pointerId);
  pressed.set(event.pointerId, [event.offsetX, event.offsetY]);
  showDetails(thingAt(event.offsetX, event.offsetY));
});
overlay.addEventListener("click", (event) => {
  const thing = thingAt(event.offsetX, event.offsetY);
  if (hasMoved || hooks.clicked?.(event.offsetX, event.offsetY)) return;
  // A second click reaches a site that lies under the first.
  const isAgain = thing?.places === sites && thing.i === picked?.i;
  const isOther = (i) => i !== thing.i && !hiddenLayers.has(siteLayer(i).name);
  const chosen = (isAgain && nearest(sites, event.offsetX, event.offsetY, () => 6, isOther)) || thing;
  pick(chosen?.places === sites ? chosen.i : null, chosen);
  hooks.picked?.(picked?.i);
});
overlay.addEventListener("pointermove", ({ pointerId, offsetX: x, offsetY: y }) => {
  if (!pressed.has(pointerId)) return showDetails(thingAt(x, y));
  const [x0, y0] = pressed.get(pointerId);
  pressed.set(pointerId, [x, y]);
  hasMoved ||= Math.hypot(x - pressedAt[0], y - pressedAt[1]) > 3; // a hand shakes as it clicks
  const other = [...pressed].find(([id]) => id !== pointerId)?.[1];
  if (!other) return pan(x - x0, y - y0);
  const apart = (a, b) => Math.hypot(a - other[0], b - other[1]) || 1;
  zoom(apart(x, y) / apart(x0, y0), ...other);
});
overlay.addEventListener("lostpointercapture", (event) => pressed.delete(event.pointerId));
overlay.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && showDetails(null));
overlay.addEventListener("dblclick", (event) => zoom(2, event.offsetX, event.offsetY));
overlay.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    zoom(2 ** (-pixels / 300), event.offsetX, event.offsetY);
  },
  { passive: false },
);

const keys = {
  ArrowLeft: () => pan(60, 0),
  ArrowRight: () => pan(-60, 0),
  ArrowUp: () => pan(0, 60),
  ArrowDown: () => pan(0, -60),
  "+": () => zoom(2),
  "=": () => zoom(2),
  "-": () => zoom(0.5),
  0: fit,
  Escape: () => pick(null),
};
frame.addEventListener("keydown", (event) => {
  if (!keys[event.key] || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  keys[event.key]();
});
for (const [id, key] of [
  ["zoom-in", "+"],
  ["zoom-out", "-"],
  ["zoom-fit", 0],
]) {
  document.getElementById(id).addEventListener("click", keys[key]);
}
document.addEventListener("change", ({ target: box }) => {
  if (!box.dataset.layer) return;
  hiddenLayers[box.checked ? "delete" : "add"](box.dataset.layer);
  paint();
});

export function pick(i, pointedAt = null) {
  picked = i === null ? null : { places: sites, i };
  for (const row of document.querySelectorAll("tr.picked")) row.classList.remove("picked");
  for (const row of document.querySelectorAll(`tr[data-site="${i}"]`)) row.classList.add("picked");
  showDetails(pointedAt);
}

// Shows other data. Where they are of the same area, the view stays on the same ground.
export function show(next) {
  const old = data;
  setScene(next);
  picked = null;
  for (const box of document.querySelectorAll("[data-layer]")) box.checked = !hiddenLayers.has(box.dataset.layer);
  const [dx, dy, k] = old
    ? [(next.west - old.west) / old.cell, (next.south - old.south) / old.cell, next.cell / old.cell]
    : [];
  if (!view.width || !(Math.hypot(dx, dy) < Math.max(span.x, span.y) && k > 0.5 && k < 2)) return fit();
  Object.assign(view, { left: view.left + dx * view.scale, top: view.top - dy * view.scale, scale: k * view.scale });
  fitScale = scaleForAll();
  paint();
  showDetails(null);
}

new ResizeObserver(() => {
  const resized = frame.clientWidth !== view.width || frame.clientHeight !== view.height;
  if (data && frame.clientWidth && resized) requestAnimationFrame(fit); // an observer must not resize
}).observe(frame);
