// The map in the app: showing a scenario, picking a site, and adding one.
import { centreOn, fitScale, paint, pick, show, viewChanged } from "../../outputs/report/assets/map.js";
import { across, data, down, hiddenLayers, hooks, sites, view } from "../../outputs/report/assets/scene.js";
import { act, look, looking } from "./api.js";
import { attempt } from "./feedback.js";
import { setMarks } from "./marks.js";

const [frame, add, adding, card] = ["map", "add", "adding", "card"].map((id) => document.getElementById(id));
let streets;

hiddenLayers.add("uncovered"); // it would hide the shares that the zones win

export function showMap(state) {
  frame.hidden = !state.mapKey;
  document.getElementById("legend").hidden = !state.mapKey;
  document.getElementById("no-map").hidden = Boolean(state.mapKey) || state.isEmpty;
  add.hidden = !(state.mapKey && state.canAdd);
  Object.assign(looking, { map: state.mapKey, streets: state.streetsKey ?? "" });
  if (!state.mapKey) return;
  streets = state.streetsKey ? (state.streets ?? streets) : undefined;
  document.getElementById("osm").hidden = !streets?.osm;
  setMarks(state);
  if (state.map) {
    show({ ...state.map, backdrop: streets });
  } else {
    data.backdrop = streets;
    paint();
  }
  const i = sites.id.indexOf(state.site);
  pick(i < 0 ? null : i);
  if (i >= 0 && card.dataset.of !== state.site) placeCard(i);
  card.dataset.of = state.site;
}

// The card keeps out of its site's way. On a narrow map, the site moves instead.
function placeCard(i) {
  const [x, room] = [across(sites, i), 310];
  card.classList.toggle("right", x < Math.min(room, view.width - room - 44));
  if (x >= room || card.classList.contains("right")) return;
  view.left += room - x;
  viewChanged();
}

// A site that is picked by name is brought into view, near enough to tell it from its neighbours.
export function select(site) {
  const i = looking.map ? sites.id.indexOf(site) : -1;
  const isInside = (at, size) => at > 20 && at < size - 20;
  const scale = i < 0 ? 0 : Math.max(view.scale, fitScale * Math.sqrt(sites.id.length / 60));
  if (
    i >= 0 &&
    (scale > view.scale || !isInside(across(sites, i), view.width) || !isInside(down(sites, i), view.height))
  ) {
    centreOn(sites.x[i], sites.y[i], scale);
    viewChanged();
  }
  return attempt(look({ site }));
}

function setAdding(isAdding) {
  add.ariaPressed = isAdding;
  adding.hidden = !isAdding;
  frame.classList.toggle("adding", isAdding);
  if (isAdding) frame.focus();
}

hooks.picked = (i) => attempt(look({ site: sites.id[i] ?? "" }));

hooks.clicked = (x, y) => {
  if (adding.hidden) return false;
  setAdding(false);
  const at = { x: String((x - view.left) / view.scale), y: String((view.top - y) / view.scale) };
  attempt(act({ action: "add", ...at })).then((isDone) => isDone && card.focus());
  return true;
};

add.addEventListener("click", () => setAdding(adding.hidden));
frame.addEventListener("keydown", ({ key, target }) => {
  if (key === "Enter" && target === frame) hooks.clicked(view.width / 2, view.height / 2);
});
document.addEventListener("keydown", ({ key }) => key === "Escape" && setAdding(false));
