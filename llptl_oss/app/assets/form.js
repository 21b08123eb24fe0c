// The settings. Each is sent as it changes, and what the user is typing is never overwritten.
import { element } from "../../outputs/report/assets/details.js";
import { act, looking, upload } from "./api.js";
import { attempt, say } from "./feedback.js";

const STATUSES = [
  ["", "Choose…"],
  ["candidate", "Could open"],
  ["current", "Open today, may close"],
  ["existing", "Open today, stays"],
  ["required", "Must open"],
  ["forbidden", "Must stay shut"],
  ["rival", "A rival's"],
];
const settings = document.getElementById("settings");
const words = document.getElementById("words");
const fields = [...settings.querySelectorAll(".field")];
const own = (field, selector) => field.querySelector(`:scope > ${selector}`);
const inputOf = (field) => document.getElementById(`in-${field.dataset.name}`);
const unsent = new Set(); // fields whose entry the server does not have
let otherWords = [];
let shownFaults = "";
let shownScenario, shownEntries;

export function setOptions(select, options, value) {
  const all = options.some(([each]) => each === value) ? options : [...options, [value, value]];
  if (select.dataset.options !== JSON.stringify(all)) {
    select.dataset.options = JSON.stringify(all);
    select.replaceChildren(...all.map(([each, text]) => new Option(text, each)));
  }
  if (select.value !== value) select.value = value; // or a menu that is open would jump
}

export function setSettingsShown(isShown) {
  settings.hidden = !isShown;
  document.getElementById("toggle").ariaExpanded = isShown;
}

export function reveal(name, { focus = true } = {}) {
  const field = document.getElementById(`field-${name}`);
  setSettingsShown(true);
  for (let box = field.closest("details"); box; box = box.parentElement.closest("details")) box.open = true;
  field.scrollIntoView({ block: "nearest" });
  if (focus) inputOf(field).focus();
}

const named = (columns) => (columns ?? []).map((column) => [column, column]);

const fillers = {
  text(field, value, state) {
    inputOf(field).value = inputOf(field).defaultValue = value;
    if (["outside_distance", "halving", "detour"].includes(field.dataset.name)) {
      inputOf(field).placeholder = state.inUse[field.dataset.name] ?? "";
    }
  },
  switch(field, value) {
    inputOf(field).checked = Boolean(value);
  },
  choice(field, value) {
    field.choices ??= [...inputOf(field).options].map((option) => [option.value, option.text]);
    setOptions(inputOf(field), field.choices, value);
  },
  column(field, value, { menus }) {
    const { name, role } = field.dataset;
    const none = name === "demand" ? ["1", "Each row is one order"] : ["none", "None"];
    const first = name === "summary_by" ? [["", "Nothing"]] : [["", "Automatic"], none];
    setOptions(inputOf(field), [...first, ...named(menus.columns[role])], value);
  },
  axes(field, _, { menus }) {
    const axes = menus.axes[field.dataset.name] ?? {};
    inputOf(field).value = axes.lat ? "lat,lon" : axes.x ? "y,x" : axes.cell ? "cell" : "";
    field.querySelectorAll(".axis").forEach((select, place) => {
      const axis = inputOf(field).value.split(",")[place];
      select.hidden = !axis;
      setOptions(select, [["", "Choose…"], ...named(menus.columns[field.dataset.role])], axes[axis] ?? "");
    });
  },
  file(field, value, { menus, notes }) {
    const [file, ...part] = value.split("#");
    const parts = menus.parts[field.dataset.name] ?? [];
    own(field, ".loaded").textContent = file;
    own(field, ".button span").textContent = file ? "Replace" : "Load";
    own(field, ".taken").innerHTML = notes[field.dataset.name] ?? "";
    own(field, ".help").hidden = Boolean(notes[field.dataset.name]);
    own(field, ".clear").hidden = !file;
    own(field, ".part").hidden = !parts.length;
    setOptions(own(field, ".part select"), [["", "Choose…"], ...named(parts)], part.join("#"));
    const columns = own(field, ".columns");
    if (columns) columns.hidden = !file;
  },
};

function fillWords(menus) {
  otherWords = menus.otherWords;
  const list = JSON.stringify(menus.words.map(([word]) => word));
  if (words.dataset.list !== list) {
    words.dataset.list = list;
    words.replaceChildren(...menus.words.map(([word]) => element("label", `“${word}” means`, element("select"))));
  }
  words.querySelectorAll("select").forEach((select, place) => {
    select.dataset.word = menus.words[place][0];
    setOptions(select, STATUSES, menus.words[place][1]);
  });
}

// Where a file's message asks about one of its columns, that column's menu is opened too.
function showFault(field, isNew) {
  const names = [...own(field, ".fault").querySelectorAll("[data-field]")].map((link) => link.dataset.field);
  const asked = names.map((name) => field.querySelector(`#field-${name}`)).find(Boolean);
  if (asked) inputOf(asked).ariaInvalid = true;
  if (!isNew) return;
  reveal((asked ?? field).dataset.name, { focus: false });
  own(field, ".fault").scrollIntoView({ block: "nearest" });
}

export function fillForm(state) {
  const entries = JSON.stringify([looking.scenario, state.values, state.inUse, state.menus, state.notes, state.faults]);
  if (entries === shownEntries) return;
  shownEntries = entries;
  if (shownScenario !== looking.scenario) unsent.clear();
  shownScenario = looking.scenario;
  for (const field of fields.filter((each) => !unsent.has(each))) {
    const { name, kind } = field.dataset;
    fillers[kind](field, state.values[name] ?? "", state);
    if (own(field, ".fault").dataset.shown !== (state.faults[name] ?? ""))
      say(state.faults[name], own(field, ".fault"));
    own(field, ".fault").dataset.shown = state.faults[name] ?? "";
    inputOf(field).ariaInvalid = name in state.faults;
  }
  fillWords(state.menus);
  const [atFault] = Object.keys(state.faults);
  if (atFault) showFault(document.getElementById(`field-${atFault}`), shownFaults !== JSON.stringify(state.faults));
  shownFaults = JSON.stringify(state.faults);
}

// Returns what a field now holds, or null while its axes are only partly chosen.
function entry(field, target) {
  const input = inputOf(field);
  if (field.dataset.kind === "file") {
    return target.closest(".part") ? [own(field, ".loaded").textContent, target.value].filter(Boolean).join("#") : "";
  }
  if (field.dataset.kind === "switch") return input.checked ? "yes" : "";
  if (field.dataset.kind !== "axes") return input.value;
  const axes = input.value.split(",").filter(Boolean);
  const selects = [...field.querySelectorAll(".axis")];
  selects.forEach((select, place) => {
    select.hidden = !axes[place];
  });
  const isWhole = axes.every((_, place) => selects[place].value);
  return isWhole ? axes.map((axis, place) => `${axis}=${selects[place].value}`).join(",") : null;
}

function sendWords() {
  const chosen = [...words.querySelectorAll("select")].map((select) => [select.dataset.word, select.value]);
  const pairs = [...chosen, ...otherWords].filter(([, status]) => status).map((pair) => pair.join("="));
  const value = pairs.map((pair) => (/[",]/.test(pair) ? `"${pair.replaceAll('"', '""')}"` : pair)).join(",");
  attempt(act({ action: "set", field: "status_words", value }));
}

async function send(field, target) {
  const [name, fault] = [field.dataset.name, own(field, ".fault")];
  const [file] = target.files ?? [];
  const value = file ? "" : entry(field, target);
  if (value === null) return;
  unsent.delete(field);
  shownEntries = null;
  delete fault.dataset.shown;
  const isDone = await attempt(file ? upload(name, file) : act({ action: "set", field: name, value }), fault);
  if (!isDone && field.dataset.kind === "text") {
    inputOf(field).value = value;
    unsent.add(field);
  }
  if (file) target.value = "";
}

settings.addEventListener("input", ({ target }) => {
  const field = target.closest(".field");
  if (["text", "axes"].includes(field.dataset.kind)) unsent.add(field);
  if (field.dataset.kind === "text" && target.value === target.defaultValue) unsent.delete(field);
});
settings.addEventListener("change", ({ target }) => {
  if (target.closest("#words")) sendWords();
  else if (target.type !== "file" || target.files.length) send(target.closest(".field"), target);
});
settings.addEventListener("click", ({ target }) => {
  if (target.matches(".clear")) send(target.closest(".field"), target);
});
