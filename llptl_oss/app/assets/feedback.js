// Says that the server is at work, and what it has refused.
import { Refusal } from "./api.js";

const [busy, toast] = ["busy", "toast"].map((id) => document.getElementById(id));
let running = 0;

toast.querySelector("button").addEventListener("click", () => say(null));

// The server has escaped all that comes from the user's files.
export function say(html, box = toast) {
  box.hidden = !html;
  (box === toast ? toast.firstChild : box).innerHTML = html ?? "";
}

// Returns whether the work was done. If it was not, the reason is shown in `box`.
export async function attempt(work, box = toast) {
  const slow = setTimeout(() => {
    busy.textContent = "Working…";
  }, 300);
  document.body.ariaBusy = ++running > 0;
  try {
    say(null);
    await work;
    return true;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    say(error.message, box.isConnected ? box : toast);
    return false;
  } finally {
    clearTimeout(slow);
    document.body.ariaBusy = --running > 0;
    if (!running) busy.textContent = "";
  }
}
