// Shows what the server answers, and sends it what the user does.
import { act, download, fetchWorth, isIdle, look, looking, onState, Refusal } from "./api.js";
import { attempt, say } from "./feedback.js";
import { fillForm, reveal, setSettingsShown } from "./form.js";
import { select, showMap } from "./planning_map.js";
import { ask, showScenarios } from "./scenarios.js";

const byId = (id) => document.getElementById(id);
const [POLL_BUSY, POLL_IDLE, WORTH_PAUSE] = [150, 1500, 400]; // in milliseconds
const shownHtml = {};
let current = {};
let jobStarted, worthTimer, appraising, opener;
let isPressed = false;
let heldBack = {};

// Replaces a panel. The focus, what is being typed, open details and scrolled lists stay as they were.
function setPanel(id, html) {
  if (shownHtml[id] === html) return;
  shownHtml[id] = html;
  const panel = byId(id);
  const focused = panel.contains(document.activeElement) ? document.activeElement : null;
  const typed = focused?.matches("input[id]") && focused.value !== focused.defaultValue ? focused.value : null;
  const kept = [...panel.querySelectorAll("details[id], ul[id]")].map(({ id, open, scrollTop }) => ({
    id,
    open,
    scrollTop,
  }));
  panel.isSwapping = true;
  panel.innerHTML = html;
  panel.isSwapping = false;
  for (const { id, ...rest } of kept) Object.assign(byId(id) ?? {}, rest);
  if (!focused) return;
  const again = byId(focused.id) ?? panel;
  again.focus({ preventScroll: true });
  if (typed !== null && again !== panel) again.value = typed;
}

// A button that was replaced between press and release would lose the click.
function showPanels(panels) {
  Object.assign(heldBack, panels);
  if (isPressed) return;
  for (const [id, html] of Object.entries(heldBack)) setPanel(id, html);
  heldBack = {};
}

onState((state) => {
  current = state;
  jobStarted = state.job === null ? null : Date.now() - 1000 * state.job;
  Object.assign(looking, { scenario: state.scenario, compare: state.compare, site: state.site });
  showScenarios(state);
  showPanels(state.panels);
  byId("welcome").hidden = !state.isEmpty;
  byId("town").hidden = Object.keys(state.values).length > 0;
  byId("finder").hidden = !state.isScored;
  for (const button of document.querySelectorAll("header [data-download]")) button.disabled = !state.isScored;
  for (const id of ["undo", "redo"]) Object.assign(byId(id), { disabled: !state[id], title: state[id] });
  fillForm(state);
  showMap(state);
  showSeconds();
  clearTimeout(worthTimer);
  if (state.lacksWorth) worthTimer = setTimeout(showWorth, WORTH_PAUSE, state);
});

async function showWorth(state) {
  await appraising;
  if (state !== current) return;
  appraising = fetchWorth().catch(() => null); // any fault is told by the next answer
  const card = await appraising;
  if (card && state === current) showPanels({ card });
}

function showSeconds() {
  if (byId("seconds")) byId("seconds").textContent = `${Math.floor((Date.now() - jobStarted) / 1000)} s`;
}

async function quietly(work) {
  try {
    await work;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    say(error.message);
  }
}

async function poll() {
  for (let idleSince = 0; ; await new Promise((resolve) => setTimeout(resolve, POLL_BUSY))) {
    showSeconds();
    if (!isIdle() || document.hidden || (!jobStarted && Date.now() - idleSince < POLL_IDLE)) continue;
    await quietly(look({}, { seen: current.version }));
    idleSince = Date.now();
  }
}

async function pickFrom(button) {
  if (!button.closest("#card")) opener = button.closest("#finder") ? "map" : button.id;
  byId("search").value = looking.search = "";
  await select(button.dataset.pick);
  (looking.site ? byId("card") : (byId(opener) ?? byId("map"))).focus();
}

function actOn(button) {
  const { siteId: site, setField: field, ...rest } = button.dataset;
  const box = button.closest("#card")?.querySelector(".fault");
  attempt(act({ site, field, ...rest }), box ?? undefined);
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button, a[data-field]");
  if (!button) return;
  if (button.matches("a")) event.preventDefault();
  if (button.dataset.action) actOn(button);
  else if (button.dataset.field) reveal(button.dataset.field);
  else if (button.dataset.download) attempt(download(button.dataset.download));
  else if (button.dataset.ask) ask(button.dataset.ask);
  else if ("pick" in button.dataset) pickFrom(button);
});
byId("card").addEventListener("change", ({ target }) => {
  if (byId("card").isSwapping) return;
  const action = {
    action: "describe",
    site: target.dataset.siteId,
    field: target.dataset.describe,
    value: target.value,
  };
  attempt(act(action), byId("card").querySelector(".fault"));
});
byId("search").addEventListener("input", ({ target }) => attempt(look({ search: target.value })));
byId("search").addEventListener("keydown", async ({ key }) => {
  if (key !== "Enter") return;
  await attempt(look());
  byId("listing").querySelector("button")?.click();
});
byId("toggle").addEventListener("click", () => setSettingsShown(byId("settings").hidden));
document.querySelector(".skip").addEventListener("click", (event) => {
  event.preventDefault();
  byId("plan-side").focus();
});
document.addEventListener("keydown", (event) => {
  const isCommand = (event.ctrlKey || event.metaKey) && !event.target.matches("input, dialog *");
  if (event.key === "Escape" && event.target.closest("#finder")) byId("map").focus();
  else if (event.key === "Escape" && !byId("ask").open) byId("dismiss")?.click();
  if (isCommand && event.key.toLowerCase() === "z") {
    event.preventDefault();
    byId(event.shiftKey ? "redo" : "undo").click();
  }
});
document.addEventListener("pointerdown", ({ target }) => {
  isPressed = Boolean(target.closest("button"));
});
for (const type of ["pointerup", "pointercancel"]) {
  document.addEventListener(type, () => {
    isPressed = false;
    setTimeout(showPanels, 0, {});
  });
}

const { scenario = "", compare = "" } = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
await attempt(look({ scenario, compare }));
poll();
