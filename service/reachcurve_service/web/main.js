// Joins the steps, asks for the API key, and opens the job that the address names.

import { Problem, get, hasKey, route, setKey } from "./api.js";
import { GraphStep } from "./graph.js";
import { addressedJob, listJobs } from "./jobs.js";
import { StudyStep } from "./study.js";
import { $, attempt } from "./view.js";

const page = $("main");
const keyForm = $("#key-form");
const studyStep = new StudyStep();
const graphStep = new GraphStep((graph) => studyStep.useGraph(graph));

async function openAddressedJob() {
  const id = addressedJob();
  if (!id) return;
  const job = await get(route("jobs", id));
  if (id !== addressedJob()) return;
  if (job.kind === "import") return graphStep.openJob(job);
  await graphStep.openGraph(job.graph);
  if (id !== addressedJob()) return;
  await (job.kind === "fit" ? studyStep.openFit(job) : studyStep.openJob(job));
}

function askForKey() {
  keyForm.hidden = false;
  keyForm.elements.key.focus();
}

const fillLists = () => Promise.all([listJobs(), graphStep.listGraphs()]);

async function start() {
  const health = await get(route("health"));
  $("#server").textContent = [`Version ${health.version}`, health.backend].filter(Boolean).join(" · ");
  $("#server").title = health.backend_reason;
  if (health.api_key_required && !hasKey()) return askForKey();
  await Promise.all([fillLists(), openAddressedJob()]);
}

keyForm.onsubmit = (event) => {
  event.preventDefault();
  attempt(keyForm, async () => {
    const key = keyForm.elements.key.value.trim();
    if (/[^!-~]/.test(key)) throw new Problem({ detail: "A key has only ASCII letters, digits and punctuation.", field: "key" });
    setKey(key);
    await fillLists();
    keyForm.reset();
    keyForm.hidden = true;
    $("#choose").focus();
    attempt(page, openAddressedJob);
  });
};
document.addEventListener("key-needed", askForKey);
window.addEventListener("hashchange", () => attempt(page, openAddressedJob));
attempt(page, start);
