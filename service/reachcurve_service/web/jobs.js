// Watching a job, and the list of earlier ones. The address ends in #job=ID for the open job.

import { Problem, get, post, route, send } from "./api.js";
import { $, capitalized, element } from "./view.js";

const ENDED = ["succeeded", "failed", "cancelled"];
const SECONDS_PER_UPDATE = 0.4;
const JOBS_PER_PAGE = 12;
const MOST_JOBS = 1000;

export const addressedJob = () => new URLSearchParams(location.hash.slice(1)).get("job");

// The progress bar and Cancel button of one card. It follows one piece of work at a time.
export class Activity {
  #stopper = new AbortController();

  constructor(card) {
    this.box = $(".activity", card);
    this.cancel = $("button", this.box);
  }

  // Stops following what came before, which goes on on the server. Returns the new work's signal.
  begin() {
    this.#stopper.abort();
    this.box.hidden = true;
    const stopper = (this.#stopper = new AbortController());
    this.cancel.onclick = () => this.begin();
    return stopper.signal;
  }

  show(phase, fraction) {
    const bar = $("progress", this.box);
    if (fraction) bar.value = fraction;
    else bar.removeAttribute("value");
    const status = $("span", this.box);
    if (status.textContent !== capitalized(phase)) status.textContent = capitalized(phase);
    this.box.hidden = false;
  }

  async during(signal, work) {
    try {
      const outcome = await work();
      signal.throwIfAborted();
      return outcome;
    } finally {
      if (!signal.aborted) this.box.hidden = true;
    }
  }

  // The job's result; null if it was cancelled.
  follow(job, signal) {
    return this.during(signal, async () => {
      signal.throwIfAborted();
      if (addressedJob() !== job.id) history.pushState(null, "", `#job=${job.id}`);
      // A job that ends first refuses to be cancelled, and is then shown as it ended.
      this.cancel.onclick = () => post(route("jobs", job.id, "cancel")).catch(() => {});
      for (let listed = null; ; job = await this.#next(job, signal)) {
        if (listed !== job.status) listJobs().catch(() => {});
        listed = job.status;
        if (ENDED.includes(job.status)) break;
        this.show(job.progress.phase, job.progress.fraction);
      }
      if (job.error) throw new Problem(job.error);
      return job.status === "cancelled" ? null : get(route("jobs", job.id, "result"));
    });
  }

  async #next(job, signal) {
    try {
      const query = { wait: SECONDS_PER_UPDATE };
      return await (await send(route("jobs", job.id), { query, signal })).json();
    } catch (error) {
      if (signal.aborted || (error.status && error.status < 500)) throw error;
      await new Promise((resume) => setTimeout(resume, 1000)); // jobs outlive a restart
      signal.throwIfAborted();
      return { ...job, progress: { ...job.progress, phase: "waiting for the server to answer" } };
    }
  }
}

let latestListing = 0;

export async function listJobs(more = 0) {
  const list = $("#history");
  const listing = ++latestListing;
  const limit = Math.min(Math.max(list.children.length + more, JOBS_PER_PAGE), MOST_JOBS);
  const { items, next } = await get(route("jobs"), { limit });
  if (listing !== latestListing) return;
  const focused = list.contains(document.activeElement) && document.activeElement.hash;
  list.replaceChildren(...items.map(entry));
  [...list.querySelectorAll("a")].find(({ hash }) => hash === focused)?.focus();
  $("#no-jobs").hidden = items.length > 0;
  $("#more-jobs").hidden = !next || limit === MOST_JOBS;
  $("#more-jobs").onclick = () => listJobs(JOBS_PER_PAGE);
}

function entry(job) {
  const when = new Date(job.created_at).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  const state = job.status === "succeeded" ? when : `${capitalized(job.status)} · ${when}`;
  const link = element("a", { href: `#job=${job.id}`, title: job.graph_name },
    element("span", {}, `${capitalized(job.kind)} of ${job.graph_name}`),
    element("span", { className: `hint ${job.status}` }, state));
  // The address may name this job already, while the page has moved on to another graph.
  link.onclick = () => {
    if (job.id === addressedJob()) window.dispatchEvent(new Event("hashchange"));
  };
  link.setAttribute("aria-current", job.id === addressedJob());
  return element("li", {}, link);
}
