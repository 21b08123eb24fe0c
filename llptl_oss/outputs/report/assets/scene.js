// What the map shows. A view puts the point (x, y) at pixel (left + x * scale, top - y * scale).
const nothing = { id: [], x: [], y: [] };
export let data, zones, sites, rivals, links, colours, bySize, byDemand, span;
export let firstLink; // zone i's links are firstLink[i] up to firstLink[i + 1]

export function setScene(next) {
  data = next;
  ({ zones = nothing, sites = nothing, rivals = nothing, links, colours } = data);
  firstLink = [0];
  for (const count of links?.count ?? []) firstLink.push(firstLink.at(-1) + count);
  bySize = [...zones.id.keys()].sort((a, b) => zones.size[b] - zones.size[a]);
  byDemand = [...sites.id.keys()].sort((a, b) => sites.demand[b] - sites.demand[a]);
  const extent = (axis) =>
    [zones, sites, rivals].reduce((most, places) => places[axis].reduce((a, b) => Math.max(a, b), most), 0);
  span = { x: extent("x"), y: extent("y") };
}

// For a page to set. under(pen) paints first, and over(pen) paints later and returns the boxes that it fills.
// clicked(x, y) may take a click. picked(i) then shows a site's details in place of the map.
export const hooks = {};
export const view = { left: 0, top: 0, scale: 1, width: 0, height: 0 };
export const hiddenLayers = new Set();

export const across = (places, i) => view.left + places.x[i] * view.scale;
export const down = (places, i) => view.top - places.y[i] * view.scale;
export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
export const siteName = (i) => sites.name?.[i] || sites.id[i];
export const siteLayer = (i) => sites.layers[sites.layer[i]];

// Mercator stretches with latitude, so this is true for the middle of the view.
export function unitsPerPixel() {
  const northing = data.south + (data.cell * (view.top - view.height / 2)) / view.scale;
  const stretch = data.earthRadius ? Math.cosh(clamp(northing / data.earthRadius, -5, 5)) : 1;
  return data.cell / view.scale / stretch;
}

export function inView(places, i) {
  const x = across(places, i),
    y = down(places, i);
  return x > -30 && y > -30 && x < view.width + 30 && y < view.height + 30;
}
