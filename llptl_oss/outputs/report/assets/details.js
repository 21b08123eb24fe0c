// What is said of a zone or a site that is pointed at.
import { streetNear } from "./backdrop.js";
import { data, firstLink, links, rivals, siteLayer, siteName, sites, zones } from "./scene.js";

export const number = (value) =>
  value.toLocaleString("en", Math.abs(value) < 100 ? { maximumSignificantDigits: 3 } : {});
const percent = (thousandths) => `${(thousandths / 10).toFixed(1)}%`;

export function describe({ places, i }) {
  if (places === rivals) return [`Rival locker ${rivals.id[i]}`];
  if (places === zones) {
    const lines = [["Demand", number(zones.demand[i])]];
    if (zones.share) lines.push(["Share won", percent(zones.share[i])]);
    if (zones.covered) lines.push(["Covered", { 0: "no", 1000: "yes" }[zones.covered[i]] ?? percent(zones.covered[i])]);
    const end = sites.id.length ? Math.min(firstLink[i + 1], firstLink[i] + 5) : 0;
    for (let link = firstLink[i]; link < end; link++) {
      lines.push([`→ ${siteName(links.site[link])}`, percent(links.share[link])]);
    }
    return [data.merged ? `Group of ${zones.id[i]} zones` : `Zone ${zones.id[i]}`, ...lines];
  }
  const status = [...new Set([...siteLayer(i).label.toLowerCase().split(", "), sites.status[i]])]
    .filter(Boolean)
    .join(", ");
  const { room } = sites,
    lines = [["Status", room?.full[i] ? `${status}, full` : status]];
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
    lines.push(...sites.fallbacks[i].map(([other, away], rank) => [rank ? "" : "Fall-backs", siteName(other) + away]));
  }
  add(`Parcels ${data.baseline}`, sites.demandToday);
  const street = streetNear(sites.x[i], sites.y[i]);
  if (street) lines.unshift([`Near ${street}`]);
  return [sites.name?.[i] ? `${sites.name[i]} (${sites.id[i]})` : `Site ${sites.id[i]}`, ...lines];
}

export function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children); // strings go in as text, never as markup
  return made;
}
