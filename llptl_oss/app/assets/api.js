// Talks to the server, one request at a time so that the answers come in order.
const { root, mostUpload } = document.body.dataset;
const GONE = "The app does not answer. Your work is saved: start llptl app again, and open its new address.";

// What the page looks at, and which map and streets it has. The server answers with all of that view.
export const looking = { scenario: "", compare: "", site: "", search: "", map: "", streets: "" };
export class Refusal extends Error {} // its message is HTML

let queue = Promise.resolve();
let waiting = 0;
let show;

export function onState(listener) {
  show = listener;
}

export const isIdle = () => waiting === 0;

async function request(path, extra, options) {
  const query = new URLSearchParams({ ...looking, ...extra });
  const response = await fetch(`${root}/${path}?${query}`, options).catch(() => null);
  if (!response || response.status === 403) throw new Refusal(GONE);
  if (response.ok) return response;
  const fault = { refused: "This is a fault in llptl-oss. The terminal has the details: please report them." };
  throw new Refusal((await response.json().catch(() => fault)).refused);
}

function inTurn(task) {
  waiting++;
  const done = queue.then(task).finally(() => waiting--);
  queue = done.catch(() => {});
  return done;
}

// A view changes in its turn, so an earlier answer cannot undo the change.
function exchange(path, view, extra, options) {
  return inTurn(async () => {
    Object.assign(looking, view);
    const response = await request(path, extra, options);
    if (response.status !== 204) show(await response.json());
  });
}

export const look = (view = {}, extra = {}) => exchange("state", view, extra);

// An action is for the scenario that was on the screen, and for no other.
export const act = (action) =>
  exchange("action", {}, { scenario: looking.scenario }, { method: "POST", body: JSON.stringify(action) });

// This is slow and changes nothing, so it does not hold up the others.
export const fetchWorth = async () => (await request("worth")).json();

export async function upload(field, file) {
  if (file.size > mostUpload) {
    throw new Refusal(`The app takes at most ${mostUpload / 1e6} MB. Cut the file to your area, or use llptl solve.`);
  }
  await exchange("file", {}, { scenario: looking.scenario, field, name: file.name }, { method: "PUT", body: file });
}

export function download(name) {
  return inTurn(async () => {
    const response = await request(`download/${name}`);
    const link = document.createElement("a");
    link.download = decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]);
    link.href = URL.createObjectURL(await response.blob());
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  });
}
