// Paints the zones and the sites.
import { drawBackdrop, drawPlaceNames } from "./backdrop.js";
import {
  across,
  byDemand,
  bySize,
  clamp,
  colours,
  data,
  down,
  firstLink,
  hiddenLayers,
  hooks,
  inView,
  links,
  rivals,
  siteLayer,
  siteName,
  sites,
  view,
  zones,
} from "./scene.js";

export function zoneRadius(i) {
  return (clamp(0.32 * data.spacing * view.scale || 12, bySize.length > 20000 ? 1.1 : 1.6, 12) * zones.size[i]) / 10;
}

function cleared(canvas, ratio = window.devicePixelRatio) {
  canvas.width = view.width * ratio;
  canvas.height = view.height * ratio;
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  return pen;
}

const arm = [
  [0, -0.4],
  [0.65, -1.05],
  [1.05, -0.65],
];
const outlines = {
  square: [
    [-0.9, -0.9],
    [0.9, -0.9],
    [0.9, 0.9],
    [-0.9, 0.9],
  ],
  diamond: [
    [0, -1],
    [1, 0],
    [0, 1],
    [-1, 0],
  ],
  triangle: [
    [0, -1.1],
    [1, 0.8],
    [-1, 0.8],
  ],
  cross: [
    [1, 0],
    [0, 1],
    [-1, 0],
    [0, -1],
  ].flatMap(([c, s]) => arm.map(([x, y]) => [c * x - s * y, s * x + c * y])),
};

export function trace(pen, shape, x, y, r) {
  pen.beginPath();
  if (!outlines[shape]) return pen.arc(x, y, r, 0, 2 * Math.PI);
  for (const [dx, dy] of outlines[shape]) pen.lineTo(x + dx * r, y + dy * r);
  pen.closePath();
}

function drawZones(pen) {
  if (hiddenLayers.has("zones")) return;
  pen.strokeStyle = "#fff";
  pen.lineWidth = 0.7;
  for (const i of bySize) {
    if (!inView(zones, i)) continue;
    const x = across(zones, i),
      y = down(zones, i),
      r = zoneRadius(i);
    const isUncovered = zones.covered?.[i] < 1000 && !hiddenLayers.has("uncovered");
    pen.fillStyle = isUncovered ? colours.uncovered : colours.shares[zones.shade[i]];
    if (r < 2 && bySize.length > 20000) {
      pen.fillRect(x - r, y - r, 2 * r, 2 * r); // as good as a circle at this size, and faster
      continue;
    }
    trace(pen, "zone", x, y, r);
    pen.fill();
    if (r > 3) pen.stroke();
  }
}

function drawMarkers(pen, places, members, { name, shape, colour, mark }, radius) {
  if (hiddenLayers.has(name)) return;
  const outlined = radius > 2 || name === "unused";
  pen.strokeStyle = { diamond: colours.unused, triangle: "#fff", cross: "#fff" }[shape] ?? colours.ink;
  pen.lineWidth = clamp(radius / (name === "unused" ? 3 : 5), 0.5, 1.5);
  const isDark = parseInt(colour.slice(3, 5), 16) < 100;
  for (const i of members) {
    pen.fillStyle = colour;
    trace(pen, shape, across(places, i), down(places, i), radius);
    pen.fill();
    if (outlined) pen.stroke();
    if (!mark || radius < 6) continue;
    pen.save();
    Object.assign(pen, { font: `700 ${1.4 * radius}px sans-serif`, textAlign: "center", textBaseline: "middle" });
    pen.fillStyle = isDark ? "#fff" : colours.ink;
    pen.fillText(mark, across(places, i), down(places, i) + 0.5);
    pen.restore();
  }
}

function drawFullRings(pen, members, radius) {
  if (!sites.room || hiddenLayers.has("full")) return;
  pen.strokeStyle = colours.full;
  pen.lineWidth = clamp(0.45 * radius, 1.4, 3.5);
  for (const i of members.filter((i) => sites.room.full[i])) {
    trace(pen, "ring", across(sites, i), down(sites, i), radius + 0.9 * pen.lineWidth);
    pen.stroke();
  }
}

const markerBoxes = (places, members, r) =>
  members.map((i) => [across(places, i) - r, down(places, i) - r, 2 * r, 2 * r]);

// Labels the sites in order, each on a side where it covers no open site, button, other label or one of `boxes`.
// Of such sides it takes one that leaves the other markers, whose boxes are `others`, in sight.
// Returns the boxes of the markers and the labels.
function drawLabels(pen, members, boxes, radius, others) {
  const buttons = document.querySelector(".controls");
  const taken = [...boxes, ...markerBoxes(sites, members, radius)];
  taken.push([buttons.offsetLeft, buttons.offsetTop, buttons.offsetWidth, buttons.offsetHeight]);
  const covers = ([x, y, w, h], boxes) =>
    boxes.some(([a, b, c, d]) => x < a + c && a < x + w && y < b + d && b < y + h);
  const isFree = ([x, y, w, h]) =>
    x > 0 && y > 0 && x + w < view.width && y + h < view.height && !covers([x, y, w, h], taken);
  Object.assign(pen, {
    font: `600 12px ${getComputedStyle(document.body).fontFamily}`,
    textBaseline: "middle",
  });
  for (const i of members) {
    const name = siteName(i),
      text = name.length > 28 ? `${name.slice(0, 27)}…` : name;
    const w = pen.measureText(text).width + 6,
      x = across(sites, i),
      y = down(sites, i) - 7,
      off = radius + 2;
    const free = [
      [x + off, y],
      [x - off - w, y],
      [x - w / 2, y - off - 7],
      [x - w / 2, y + off + 7],
    ]
      .map((corner) => [...corner, w, 14])
      .filter(isFree);
    const box = free.find((side) => !covers(side, others)) ?? free[0];
    if (!box) continue;
    taken.push(box);
    pen.fillStyle = "#ffffffe0";
    pen.fillRect(box[0], box[1] - 1, w, 16);
    pen.fillStyle = colours.ink;
    pen.fillText(text, box[0] + 3, box[1] + 7.5);
  }
  return taken;
}

export function drawLayers(canvas, ratio) {
  const pen = cleared(canvas, ratio);
  const rivalLayer = { name: "rival", shape: "triangle", colour: colours.rival };
  const inSight = byDemand.filter((i) => inView(sites, i) && !hiddenLayers.has(siteLayer(i).name));
  const [unusedLayer, ...siteLayers] = [...(sites.layers ?? [rivalLayer])].reverse();
  const membersOf = (layer) => inSight.filter((i) => siteLayer(i) === layer);
  const opened = inSight.filter((i) => sites.open[i]),
    unused = membersOf(unusedLayer);
  const closed = inSight.filter((i) => siteLayer(i).shape === "cross");
  const newFirst = [...opened].sort((a, b) => (siteLayer(a).name === "kept") - (siteLayer(b).name === "kept"));
  const rivalsShown = [...rivals.id.keys()].filter((i) => inView(rivals, i));
  // Markers shrink as they crowd, so that the zones still show between them.
  const size = (members, crowd, most) =>
    clamp((crowd * Math.min(1, view.width / 800)) / Math.sqrt(members.length), 1.2, most);
  const radius = Math.max(size(opened, 52, 8), 1.6);
  const hasTiles = hooks.under?.(pen);
  drawBackdrop(pen);
  pen.globalAlpha = hasTiles || (data.backdrop && !hiddenLayers.has("streets")) ? 0.8 : 1;
  drawZones(pen);
  pen.globalAlpha = 1;
  drawMarkers(pen, sites, unused, unusedLayer, Math.min(size(unused, 48, 5.5), 0.8 * radius));
  drawMarkers(pen, rivals, rivalsShown, rivalLayer, size(rivalsShown, 58, 7.5));
  drawFullRings(pen, opened, radius);
  for (const layer of siteLayers) drawMarkers(pen, sites, membersOf(layer), layer, radius);
  const rivalBoxes = markerBoxes(rivals, rivalsShown, 6);
  const marks = hooks.over?.(pen) ?? [];
  const taken =
    opened.length > 60
      ? [...marks, ...markerBoxes(sites, opened, radius)]
      : drawLabels(pen, newFirst, [...marks, ...markerBoxes(sites, closed, radius)], radius + (sites.room ? 4 : 0), [
          ...rivalBoxes,
          ...markerBoxes(sites, unused, 3),
        ]);
  if (data.backdrop) drawPlaceNames(pen, [...taken, ...rivalBoxes]);
}

// Rings the thing pointed at, and joins it to the sites that it uses or the zones that it serves.
// A site's fall-backs get dashed rings.
export function drawFocus(canvas, focus) {
  const pen = cleared(canvas);
  if (!focus) return;
  const { places, i } = focus;
  pen.strokeStyle = colours.ink;
  const join = (zone, link) => {
    const site = links.site[link];
    pen.globalAlpha = 0.15 + (0.75 * links.share[link]) / 1000;
    pen.lineWidth = 0.6 + (2 * links.share[link]) / 1000;
    pen.beginPath();
    pen.moveTo(across(zones, zone), down(zones, zone));
    pen.lineTo(across(sites, site), down(sites, site));
    pen.stroke();
  };
  const candidates = !sites.id.length ? [] : places === zones ? [i] : places === sites ? zones.id.keys() : [];
  for (const zone of candidates) {
    if (data.backdrop && !inView(zones, zone)) continue; // such lines would only hide the streets
    for (let link = firstLink[zone]; link < firstLink[zone + 1]; link++) {
      if (places === zones || (links.site[link] === i && links.share[link] >= 10)) join(zone, link);
    }
  }
  pen.globalAlpha = 1;
  pen.lineWidth = 2;
  pen.setLineDash([3, 3]);
  for (const [other] of places === sites ? sites.fallbacks[i] : []) {
    trace(pen, "ring", across(sites, other), down(sites, other), 9);
    pen.stroke();
  }
  pen.setLineDash([]);
  trace(pen, "ring", across(places, i), down(places, i), places === zones ? zoneRadius(i) + 2 : 12);
  pen.globalCompositeOperation = "destination-out"; // so that the marker shows through the lines
  pen.fill();
  pen.globalCompositeOperation = "source-over";
  pen.stroke();
}
