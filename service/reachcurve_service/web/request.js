// Between the study's form and the body of POST /v1/studies. The server checks the values.

import { Problem, route, upload } from "./api.js";

const OWN_LIST = "my list";
const NUMBERS = ["budget", "first_hop", "precision", "samples", "seed"];
const ACCOUNT_LISTS = ["followers", "candidates", "exclude"];
const CHOICES = ["recruitment", "metric", "method"];

// Text that is not a number goes as it is, so that the server's refusal can quote it.
const number = (text) => (text.trim() && Number.isFinite(Number(text)) ? Number(text) : text);
const lines = (text) => text.split("\n").map((line) => line.trim()).filter(Boolean);

// Warnings about the tables that it uploads are added to `warnings`.
export async function readRequest(form, graph, warnings) {
  const value = (name) => form.elements[name].value.trim();
  const request = {
    graph: graph.id,
    model: { ...readModel(value), counts: form.elements.counts.checked },
    strategies: new FormData(form).getAll("strategies"),
  };
  for (const name of CHOICES) request[name] = value(name);
  for (const name of NUMBERS.filter(value)) request[name] = number(value(name));
  for (const name of ACCOUNT_LISTS.filter(value)) request[name] = lines(value(name));
  if (value("lists")) request.lists = { [OWN_LIST]: lines(value("lists")) };
  if (value("follow_rule") === "ratio") request.follow_back = "ratio";
  if (value("follow_rule") === "number") request.follow_back = number(value("follow_back"));
  if (value("follow_rule") === "table") request.follow_back = await storeTable(form.elements.rates, graph, warnings);
  if (value("audience") === "table") request.weights = await storeTable(form.elements.weights, graph, warnings);
  return request;
}

function readModel(value) {
  if (!value("rule") && /(^|\s)0,\d+(\s|$)/.test(value("p"))) {
    throw new Problem({ detail: "Write p with a decimal point, like 0.01.", field: "model.p" });
  }
  const values = value("p").split(/[\s,;]+/).filter(Boolean).map(number);
  const model = { type: value("type"), p: value("rule") || (values.length > 1 ? values : values[0]) };
  return model.type === "decreasing" ? { ...model, decay: number(value("decay")) } : model;
}

async function storeTable(input, graph, warnings) {
  const [file] = input.files;
  try {
    if (!file) throw new Problem({ detail: "Choose a file with an account and a number in each row." });
    const attribute = `page-${input.name}`;
    const stored = await upload("PUT", route("graphs", graph.id, "attributes", attribute), file);
    warnings.push(...(stored.warnings ?? []).map((warning) => `${file.name}: ${warning}`));
    return { attribute };
  } catch (error) {
    throw Object.assign(error, { field: input.name });
  }
}

export function startFit(form, graph, options) {
  const [file] = form.elements.fit_table.files;
  if (!file) throw new Problem({ detail: "Choose the file to measure p from.", field: "fit_table" });
  const query = { graph: graph.id, source: form.elements.fit_source.value };
  return upload("POST", route("fits"), file, { query, ...options });
}

export function fillForm(form, study) {
  const set = (name, value) => (form.elements[name].value = value ?? "");
  const { type, p, decay, counts } = study.model;
  form.reset();
  set("type", type);
  set(typeof p === "string" ? "rule" : "p", [p].flat().join(", "));
  form.elements.counts.checked = Boolean(counts);
  if (decay) set("decay", decay);
  for (const name of [...CHOICES, ...NUMBERS]) set(name, study[name]);
  for (const name of ACCOUNT_LISTS) set(name, study[name]?.join("\n"));
  set("lists", Object.values(study.lists)[0]?.join("\n"));
  for (const box of form.elements.strategies) box.checked = study.strategies.includes(box.value);
  if (study.weights) set("audience", "table");
  if (study.follow_back === "ratio") set("follow_rule", "ratio");
  else if (study.follow_back.attribute) set("follow_rule", "table");
  else if (study.follow_back !== 1) {
    set("follow_rule", "number");
    set("follow_back", study.follow_back);
  }
}

export function fillFromFit(form, fit) {
  form.elements.type.value = "cascade";
  form.elements.rule.value = "";
  form.elements.p.value = fit.suggested_p.join(", ");
  form.elements.counts.checked = false;
  form.querySelector("[value=robust]").checked = true;
}
