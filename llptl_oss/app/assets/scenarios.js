// Choosing, comparing, naming and deleting scenarios.
import { act, look } from "./api.js";
import { attempt, say } from "./feedback.js";
import { setOptions } from "./form.js";

const [chosen, compared, dialog] = ["scenario", "compare", "ask"].map((id) => document.getElementById(id));
const [title, note, input, fault, confirm, cancel] = [
  "h2",
  ".note",
  "input",
  ".warning",
  ".primary",
  "[type=button]",
].map((selector) => dialog.querySelector(selector));
const QUESTIONS = {
  copy: ["New scenario", "It starts as a copy of this one.", "Create"],
  rename: ["Rename this scenario", "", "Rename"],
  delete: ["Delete this scenario?", "Its files are moved to .deleted in the project's folder.", "Delete"],
};

export function showScenarios({ scenarios, scenario, compare }) {
  const others = scenarios.filter(([key]) => key !== scenario);
  setOptions(chosen, scenarios, scenario);
  setOptions(compared, [["", "nothing"], ...others], compare);
  compared.disabled = !others.length;
  document.title = `${chosen.selectedOptions[0].text} – llptl`;
  history.replaceState(null, "", `#${new URLSearchParams({ scenario, compare })}`);
}

export function ask(action) {
  dialog.dataset.question = action;
  [title.textContent, note.textContent, confirm.textContent] = QUESTIONS[action];
  input.hidden = action === "delete";
  input.value = action === "copy" ? `Scenario ${chosen.length + 1}` : chosen.selectedOptions[0].text;
  say(null, fault);
  dialog.showModal();
  if (input.hidden) cancel.focus();
  else input.select();
}

dialog.addEventListener("submit", async (event) => {
  event.preventDefault();
  const name = input.hidden ? {} : { name: input.value };
  if (await attempt(act({ action: dialog.dataset.question, ...name }), fault)) dialog.close();
});
cancel.addEventListener("click", () => dialog.close());
chosen.addEventListener("change", () => attempt(look({ scenario: chosen.value })));
compared.addEventListener("change", () => attempt(look({ compare: compared.value })));
