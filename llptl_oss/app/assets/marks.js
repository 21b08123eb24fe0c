// What the app adds to the report's map: gains and losses, the user's decisions, and any tiles.
import { trace } from "../../outputs/report/assets/draw.js";
import { paint } from "../../outputs/report/assets/map.js";
import { across, clamp, colours, data, down, hooks, sites, view } from "../../outputs/report/assets/scene.js";

const TILE = 256;
const template = document.body.dataset.tiles;
const tiles = new Map();
let marks = [];
let decided = new Set();
let repaint;

export function setMarks(state) {
  marks = state.marks;
  decided = new Set(state.decided);
}

hooks.over = (pen) => {
  const [boxes, known] = [[], new Set(sites.id)];
  pen.save();
  Object.assign(pen, { strokeStyle: colours.ink, lineWidth: 1.5, font: "600 12px sans-serif", textBaseline: "middle" });
  for (const i of sites.id.keys()) {
    if (!decided.has(sites.id[i])) continue;
    trace(pen, "ring", across(sites, i), down(sites, i), 12.5);
    pen.stroke();
  }
  for (const mark of marks) {
    const [x, y] = [view.left + mark.x * view.scale, view.top - mark.y * view.scale];
    if (!known.has(mark.site)) {
      pen.fillStyle = colours.ink; // it was added only in the other plan
      trace(pen, "cross", x, y, 7);
      pen.fill();
    }
    const w = pen.measureText(mark.text).width + 10;
    const isFree = ([a, b]) => !boxes.some(([c, d, e]) => a < c + e && c < a + w && Math.abs(b - d) < 18);
    const corner = [y - 32, y + 14].map((top) => [x - w / 2, top]).find(isFree);
    if (!mark.text || !corner) continue;
    boxes.push([...corner, w, 18]);
    pen.fillStyle = mark.sense > 0 ? "#0b6e4c" : "#b3261e";
    pen.beginPath();
    pen.roundRect(...corner, w, 18, 9);
    pen.fill();
    pen.fillStyle = "#fff";
    pen.fillText(mark.text, corner[0] + 5, corner[1] + 9.5);
  }
  pen.restore();
  return boxes;
};

function tile(z, x, y) {
  const url = template.replaceAll("{z}", z).replaceAll("{x}", x).replaceAll("{y}", y);
  if (!tiles.has(url)) {
    const image = new Image();
    image.onload = () => {
      clearTimeout(repaint);
      repaint = setTimeout(paint, 50);
    };
    image.src = url;
    tiles.set(url, image);
    if (tiles.size > 400) tiles.delete(tiles.keys().next().value);
  }
  return tiles.get(url);
}

// The map is in Mercator's projection, as tiles are.
hooks.under = (pen) => {
  const hasTiles = Boolean(template && data.earthRadius);
  document.getElementById("tile-credit").hidden = !hasTiles;
  if (!hasTiles) return false;
  const perKm = view.scale / data.cell;
  const world = 2 * Math.PI * data.earthRadius * perKm; // pixels round the equator
  const z = clamp(Math.round(Math.log2(world / TILE)), 0, 19);
  const [count, side] = [2 ** z, world / 2 ** z];
  const [left, top] = [view.left - data.west * perKm - world / 2, view.top + data.south * perKm - world / 2];
  pen.globalAlpha = 0.75;
  for (let x = Math.floor(-left / side); left + x * side < view.width; x++) {
    for (let y = Math.max(0, Math.floor(-top / side)); y < count && top + y * side < view.height; y++) {
      const image = tile(z, ((x % count) + count) % count, y);
      const [a, b, c, d] = [left + x * side, top + y * side, left + (x + 1) * side, top + (y + 1) * side].map(
        Math.round,
      );
      if (image.naturalWidth) pen.drawImage(image, a, b, c - a, d - b);
    }
  }
  pen.globalAlpha = 1;
  return true;
};
