// Step 1: a file, the demo or a stored graph, and its import report.

import { Problem, get, post, route, upload } from "./api.js";
import { Activity } from "./jobs.js";
import { $, attempt, counted, element, fillList, fillTable, say, size, whole } from "./view.js";

const MEANINGS = {
  follows: "a follows b",
  flows: "posts go from a to b",
  undirected: "each follows the other",
};

export class GraphStep {
  card = $("#graph");
  form = $("#import-form");
  activity = new Activity(this.card);
  file = null;

  // `onChange` is called with the graph to study, or null.
  constructor(onChange) {
    this.onChange = onChange;
    $("#choose").onclick = () => $("#file").click();
    $("#file").onchange = ({ target }) => {
      this.#offer(target.files[0]);
      target.value = "";
    };
    $("#demo").onclick = () => this.#import(() => post(route("graphs", "demo")));
    $("#stored").onchange = ({ target }) => target.value && this.openGraph(target.value);
    $("#import-again").onclick = () => this.#offer(this.file);
    this.form.onsubmit = (event) => {
      event.preventDefault();
      this.#import((signal) => this.#upload(signal), this.file);
    };
    this.#acceptDrops();
  }

  async listGraphs() {
    const { items } = await get(route("graphs"), { limit: 1000 });
    const options = items.map(({ id, name, report }) => new Option(`${name} (${report.direction})`, id));
    $("#stored").replaceChildren(new Option("Stored graphs…", ""), ...options);
    $("#stored").hidden = items.length === 0;
  }

  openJob(job) {
    return this.#import(async () => job);
  }

  openGraph(id) {
    const signal = this.activity.begin();
    this.#clear();
    return attempt(this.card, async () =>
      this.#report(await this.activity.during(signal, () => get(route("graphs", id)))));
  }

  // The whole window takes a file, or a near miss would make the browser open it.
  #acceptDrops() {
    const onFiles = (type, action) => document.addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files") || event.target.type === "file") return;
      event.preventDefault();
      $("#drop").classList.toggle("over", type === "dragover");
      action?.(event.dataTransfer.files);
    });
    onFiles("dragover");
    onFiles("dragleave");
    onFiles("drop", (files) => this.#offer(files[0], files.length));
  }

  #offer(file, count = 1) {
    if (!file) return;
    attempt(this.card, async () => {
      if (count > 1) throw new Problem({ detail: "Drop one file at a time." });
      this.activity.begin();
      this.#clear();
      if (file !== this.file) this.form.reset();
      this.file = file;
      this.form.hidden = false;
      $("#file-name").textContent = `${file.name} (${size(file.size)})`;
      $("[name=direction]:checked", this.form).focus();
      say($("#preview"), await firstLines(file));
    });
  }

  #upload(signal) {
    const fields = [...new FormData(this.form)];
    const query = Object.fromEntries(fields.filter(([name, value]) => value && name !== "accounts"));
    const [accounts] = this.form.elements.accounts.files;
    const onProgress = (fraction) => this.activity.show("uploading", fraction);
    return upload("POST", route("graphs"), this.file, { query, accounts, onProgress, signal });
  }

  #import(start, file = null) {
    const signal = this.activity.begin();
    if (!file) this.#clear();
    return attempt(this.card, async () => {
      const job = await this.activity.during(signal, () => start(signal));
      const graph = await this.activity.follow(job, signal);
      if (!graph) throw new Problem({ detail: "The import was cancelled." });
      this.#report(graph);
      $("#import-again").hidden = !file;
      $("#graph-name").focus();
      await this.listGraphs();
    });
  }

  #clear() {
    this.form.hidden = $("#report").hidden = $("#import-again").hidden = true;
    this.onChange(null);
  }

  #report(graph) {
    const { report } = graph;
    const { format, direction, ...guesses } = report.detected;
    const facts = {
      "A row a b": MEANINGS[report.direction],
      format: report.format,
      ...guesses,
      rows: whole(report.rows),
      dropped: `${counted(report.self_loops, "self-loop")}, ${counted(report.duplicates, "repeated row")}`,
      probabilities: graph.has_probabilities ? "in the file" : "none in the file",
    };
    if (graph.account_columns.length) {
      facts["account table"] = graph.account_columns.map(({ name }) => name).join(", ");
    }
    $("#graph-name").textContent =
      `${graph.name}: ${counted(graph.accounts, "account")}, ${counted(graph.arcs, "arc")}`;
    $("#facts").replaceChildren(...Object.entries(facts).flatMap(
      ([name, fact]) => [element("dt", {}, name), element("dd", {}, fact)]));
    fillTable($("#most-followed"), graph.most_followed.slice(0, 5), [
      { title: "Most followed", cell: ({ account, label }) => (label ? `${label} (${account})` : account), text: true },
      { title: "Followers", cell: ({ followers }) => whole(followers) },
    ]);
    fillList($("#import-warnings"), report.warnings);
    $("#direction-hint").hidden = report.direction === "undirected" || graph.id === "demo";
    this.form.hidden = true;
    $("#report").hidden = false;
    this.onChange(graph);
  }
}

// Nothing for a file that is not plain text.
async function firstLines(file) {
  const text = await file.slice(0, 2000).text().catch(() => "");
  return /[\0-\x08]/.test(text) ? "" : text.split(/\r\n?|\n/, 5).join("\n").trimEnd();
}
