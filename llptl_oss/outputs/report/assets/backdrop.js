// Paints the streets, the water and their names.
import { across, clamp, data, down, hiddenLayers, unitsPerPixel, view } from "./scene.js";

// Widths are in metres and at least `least` pixels. Past `until` metres a pixel, a layer is left out.
const strokes = {
  shores: { colour: "#8fbcd4", width: 4, least: 1.5 },
  rivers: { colour: "#b9dcec", width: 14, least: 1.8 },
  paths: { colour: "#d9d4ca", width: 2, least: 0.7, until: 6 },
  rails: { colour: "#a9a9ad", width: 2, least: 1, dashes: [6, 4] },
  minor: { colour: "#d6d3cc", width: 6, least: 0.6, until: 50 },
  middle: { colour: "#c2bdb2", width: 9, least: 1, until: 250 },
  main: { colour: "#dcb878", width: 12, least: 1.8 },
};
// In order of precedence. A street's name runs along it; a place's is level.
const lettering = {
  towns: { font: "600 15px", colour: "#4a4f57" },
  districts: { font: "italic 12px", colour: "#5d6875", until: 45 },
  rivers: { font: "italic 12px", colour: "#2b6a8f" },
  main: { font: "11px", colour: "#4d4433" },
  middle: { font: "11px", colour: "#45484d", until: 14 },
  minor: { font: "11px", colour: "#45484d", until: 5 },
  paths: { font: "10px", colour: "#5d6875", until: 2 },
};

function decoded([name, ...steps]) {
  const line = { name: data.backdrop.names[name], x: [], y: [] };
  for (let i = 0, x = 0, y = 0; i < steps.length; i += 2) {
    x += steps[i] * data.backdrop.step;
    y += steps[i + 1] * data.backdrop.step;
    line.x.push(x);
    line.y.push(y);
  }
  const ends = (values) => [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
  [line.west, line.east, line.south, line.north] = [...ends(line.x), ...ends(line.y)];
  return line;
}

const decodedLayers = new WeakMap();

function scenery(layer) {
  const lines = data.backdrop?.layers[layer];
  if (lines && !decodedLayers.has(lines)) decodedLayers.set(lines, lines.map(decoded));
  return decodedLayers.get(lines) ?? [];
}

function linesInView(layer, until = Infinity) {
  if (hiddenLayers.has("streets") || 1000 * unitsPerPixel() > until) return [];
  const west = -view.left / view.scale,
    east = west + view.width / view.scale;
  const north = view.top / view.scale,
    south = north - view.height / view.scale;
  return scenery(layer).filter((l) => l.east >= west && l.west <= east && l.north >= south && l.south <= north);
}

function follow(pen, line) {
  pen.moveTo(across(line, 0), down(line, 0));
  for (let i = 1; i < line.x.length; i++) pen.lineTo(across(line, i), down(line, i));
}

export function drawBackdrop(pen) {
  pen.save();
  Object.assign(pen, { fillStyle: strokes.rivers.colour, lineCap: "round", lineJoin: "round" });
  for (const lake of linesInView("lakes")) {
    pen.beginPath();
    follow(pen, lake);
    pen.fill("evenodd");
  }
  for (const [layer, { colour, width, least, until, dashes = [] }] of Object.entries(strokes)) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: clamp(width / 1000 / unitsPerPixel(), least, width * 1.5) });
    pen.setLineDash(dashes);
    for (const line of linesInView(layer, until)) {
      pen.beginPath();
      follow(pen, line);
      pen.stroke();
    }
  }
  pen.restore();
}

// Yields the pixel and the angle of places along a line's straight stretches that are in view.
function* placesAlong(line, width) {
  const pixel = (i) => [across(line, i), down(line, i)];
  if (line.x.length === 1) {
    for (const shift of [0, -20, 20]) yield [across(line, 0), down(line, 0) + shift, 0];
  }
  for (let first = 0, last = 1; last < line.x.length; last++) {
    const [x, y] = pixel(first),
      [dx, dy] = [across(line, last) - x, down(line, last) - y];
    const length = Math.hypot(dx, dy);
    if (length < 0.6 * width) continue;
    let straight = true;
    for (let i = first + 1; i < last; i++) {
      straight &&= Math.abs((across(line, i) - x) * dy - (down(line, i) - y) * dx) < 5 * length;
    }
    const count = straight ? Math.min(Math.ceil(length / width), 200) : 0;
    for (let k = 0.5; k < count; k++) yield [x + (k * dx) / count, y + (k * dy) / count, Math.atan(dy / dx)];
    first = last;
  }
}

// Writes names where they cover none of the boxes in `taken` and no other name.
export function drawPlaceNames(pen, taken) {
  const cell = 8,
    used = new Set(),
    written = new Map();
  const cells = ([x, y, w, h]) => {
    const keys = [];
    for (let i = Math.floor(x / cell); i * cell < x + w; i++) {
      for (let j = Math.floor(y / cell); j * cell < y + h; j++) keys.push(i * 4096 + j);
    }
    return keys;
  };
  for (const key of taken.flatMap(cells)) used.add(key);
  const family = getComputedStyle(document.body).fontFamily;
  for (const [layer, { font, colour, until }] of Object.entries(lettering)) {
    pen.save();
    Object.assign(pen, {
      font: `${font} ${family}`,
      textAlign: "center",
      textBaseline: "middle",
      fillStyle: colour,
      strokeStyle: "#fffe",
      lineWidth: 3,
      lineJoin: "round",
    });
    for (const line of linesInView(layer, until)) {
      if (!line.name) continue;
      const width = pen.measureText(line.name).width + 8,
        earlier = written.get(line.name) ?? [];
      for (const [x, y, angle] of placesAlong(line, width)) {
        const [dx, dy] = [Math.cos(angle), Math.sin(angle)];
        const [w, h] = [(Math.abs(dx) * width) / 2 + 4, (Math.abs(dy) * width) / 2 + 6];
        if (x < w || y < h || x + w > view.width || y + h > view.height) continue;
        if (earlier.some(([a, b]) => Math.hypot(x - a, y - b) < 380)) continue;
        const covered = [];
        for (let t = -width / 2; t < width / 2; t += cell)
          covered.push(...cells([x + t * dx - 6, y + t * dy - 6, 12, 12]));
        if (covered.some((key) => used.has(key))) continue;
        for (const key of covered) used.add(key);
        written.set(line.name, earlier);
        earlier.push([x, y]);
        pen.save();
        pen.translate(x, y);
        pen.rotate(angle);
        pen.strokeText(line.name, 0, 0);
        pen.fillText(line.name, 0, 0);
        pen.restore();
      }
    }
    pen.restore();
  }
}

// Returns the name of the nearest street that has one, if that is within 200 m.
export function streetNear(x, y) {
  let name = null,
    least = 0.2 / (unitsPerPixel() * view.scale);
  for (const layer of ["main", "middle", "minor", "paths"]) {
    for (const line of scenery(layer)) {
      if (!line.name || Math.max(line.west - x, x - line.east, line.south - y, y - line.north) > least) continue;
      for (let i = 1; i < line.x.length; i++) {
        const [a, b, dx, dy] = [x - line.x[i], y - line.y[i], line.x[i - 1] - line.x[i], line.y[i - 1] - line.y[i]];
        const part = clamp((a * dx + b * dy) / (dx * dx + dy * dy || 1), 0, 1);
        const gap = Math.hypot(a - part * dx, b - part * dy);
        if (gap < least) [name, least] = [line.name, gap];
      }
    }
  }
  return name;
}
