// Step 2: setting up a study, estimating it, and running it.

import { post, route } from "./api.js";
import { Activity } from "./jobs.js";
import { fillForm, fillFromFit, readRequest, startFit } from "./request.js";
import { hideResult, showResult } from "./result.js";
import { $, attempt, counted, say, size } from "./view.js";

export class StudyStep {
  card = $("#study");
  form = $("#study-form");
  activity = new Activity(this.card);
  graph = null;

  constructor() {
    this.form.onchange = () => this.#showWhatApplies();
    this.form.onsubmit = (event) => {
      event.preventDefault();
      const warnings = [];
      this.#run(() => this.#post("studies", warnings), (result) => result.warnings.unshift(...warnings));
    };
    $("#estimate").onclick = () => attempt(this.card, async () => {
      say($("#study-note"), "");
      say($("#study-note"), describe(await this.#post("plans")));
    });
    $("#measure").onclick = () => this.#fit((signal) => this.activity.during(signal, () => {
      const onProgress = (share) => this.activity.show("uploading", share);
      return startFit(this.form, this.graph, { onProgress, signal });
    }));
    this.#showWhatApplies();
  }

  useGraph(graph) {
    this.graph = graph;
    this.#clear();
    say($(":scope > .error", this.card), "");
    $("#study-fields").disabled = !graph;
    $("#needs-graph").hidden = Boolean(graph);
  }

  openJob(job) {
    return this.#run(async () => job, ({ study }) => {
      fillForm(this.form, study);
      this.#showWhatApplies();
    });
  }

  openFit(job) {
    return this.#fit(async () => job);
  }

  // Shows what a fit found, and sets up the study that it suggests.
  #fit(start) {
    const signal = this.#clear();
    return attempt(this.card, async () => {
      const fit = await this.activity.follow(await start(signal), signal);
      say($("#study-note"), fit ? [fit.summary, ...fit.warnings].join("\n") : "The fit was cancelled.");
      if (fit?.suggested_p.length) fillFromFit(this.form, fit);
      this.#showWhatApplies();
    });
  }

  async #post(what, warnings = []) {
    return post(route(what), await readRequest(this.form, this.graph, warnings));
  }

  #run(start, onResult) {
    const signal = this.#clear();
    return attempt(this.card, async () => {
      const job = await start();
      const result = await this.activity.follow(job, signal);
      if (!result) return say($("#study-note"), "The study was cancelled.");
      onResult?.(result);
      await showResult(job, result, signal);
    });
  }

  #clear() {
    hideResult();
    say($("#study-note"), "");
    return this.activity.begin();
  }

  #showWhatApplies() {
    for (const label of this.form.querySelectorAll("[data-when]")) {
      const [name, value] = label.dataset.when.split("=");
      label.hidden = this.form.elements[name].value !== value;
    }
  }
}

function describe(plan) {
  const regimes = plan.panels.map(({ p, regime }) => `p = ${p} is ${regime}`).join("; ");
  const critical = plan.critical_p && plan.critical_p <= 1 ? ` (the critical p is about ${plan.critical_p.toPrecision(2)})` : "";
  const time = counted(Math.max(1, Math.round(plan.seconds)), "second");
  const cost = `It should take about ${time} and ${size(plan.memory_bytes)} of memory.`;
  return [`${regimes}${critical}.`, cost, plan.fits ? "" : `It does not fit. ${plan.remedy}`].join("\n").trim();
}
