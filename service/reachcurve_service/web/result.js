// Step 3: the answer, the curves, the ranked accounts, and downloads.

import { route, send } from "./api.js";
import {
  $, amount, attempt, capitalized, counted, element, fillList, fillTable, fillTabs, percent, say, whole,
} from "./view.js";

const WIDEST_BAR = 160;
const ASSUMPTIONS = "This assumes that ";

// Beside existing followers' reach, what a list adds would vanish, so that leads where it is given.
const headline = (curve) => curve.added ?? curve;

const fetchAs = async (job, format) =>
  (await send(route("jobs", job.id, "result"), { query: { format } })).blob();

export function hideResult() {
  $("#result").hidden = true;
}

export async function showResult(job, result, signal) {
  const card = $("#result");
  const plot = $("#plot");
  const labels = result.panels.map(({ p }) => `p = ${p}`);
  showConclusion(result);
  fillTabs($("#panels"), labels, 0, (index) => showPanel(result, index));
  for (const button of card.querySelectorAll("#downloads button")) {
    button.onclick = () => attempt(card, () => download(job, button.value));
  }
  plot.hidden = true;
  card.hidden = false;
  await attempt(card, async () => {
    const svg = await fetchAs(job, "svg");
    signal.throwIfAborted();
    URL.revokeObjectURL(plot.src);
    plot.src = URL.createObjectURL(svg);
    plot.classList.toggle("single", labels.length === 1);
    await plot.decode();
    plot.hidden = false;
  });
  if (signal.aborted) return;
  $("#result-title").focus({ preventScroll: true });
  $("#result-title").scrollIntoView();
}

// The first sentence, which says what to do, is the heading of the rest.
function showAdvice(target, line) {
  const [, advice, rest] = line.match(/^(.*?)(?:(?<=\.) ((?:With|This p is|At each p) .*))?$/);
  target.replaceChildren(element("strong", {}, advice), " ", rest ?? "");
}

function showConclusion({ panels, shares, assumed, summary }) {
  const isRobust = Boolean(shares) && panels.length > 1;
  $("#conclusion").hidden = !isRobust && !assumed;
  $("#recommendation").hidden = $("#shares").parentElement.hidden = !isRobust;
  say($("#assumed"), assumed ?? "");
  if (!isRobust) return;
  showAdvice($("#recommendation"), summary.split("\n").at(-1));
  const name = ({ strategy, chosen_for: p }) => (p === null ? strategy : `greedy for p = ${p}`);
  fillTable($("#shares"), shares, [
    { title: "Share of greedy’s reach", cell: name, text: true },
    ...panels.map(({ p }, at) => ({ title: `p = ${p}`, cell: (list) => percent(list.shares[at].mean) })),
    { title: "Worst", cell: (list) => percent(Math.min(...list.shares.map(({ mean }) => mean))) },
  ]);
}

function showPanel(result, index) {
  const { study } = result;
  const panel = result.panels[index];
  const unit = capitalized([panel.curves[0].added && "added", study.weights && "weighted", study.metric]
    .filter(Boolean).join(" "));
  const lines = result.summary.split("\n");
  // Only the first panel's line gives the assumptions, which hold for all.
  const assumptions = index && panel.regime ? ` ${lines[0].slice(lines[0].lastIndexOf(ASSUMPTIONS))}` : "";
  showAdvice($("#summary"), lines[index] + assumptions);
  fillList($("#result-warnings"), [...result.warnings, ...panel.warnings]);
  $("#strategies-title").textContent = `The strategies at p = ${panel.p}${panel.regime ? ` (${panel.regime})` : ""}`;
  showStrategies(panel, study, unit);

  const ranked = panel.curves.filter(({ accounts }) => accounts?.length);
  const recommended = result.shares ? "robust" : "greedy";
  const first = Math.max(0, ranked.findIndex(({ strategy }) => strategy === recommended));
  $("#ranking").hidden = ranked.length === 0;
  if (ranked.length) {
    const names = ranked.map(({ strategy }) => strategy);
    fillTabs($("#curves"), names, first, (chosen) => showAccounts(ranked[chosen], panel, result, unit));
  }
  const seconds = Object.values(panel.seconds).reduce((sum, part) => sum + part);
  $("#effort").textContent = `Scored on ${counted(panel.samples.scoring, "fresh sample")}. ` +
    `Computed in ${seconds.toFixed(2)} s on ${result.backend}, with seed ${study.seed}.`;
}

function showStrategies(panel, study, unit) {
  const length = ({ strategy, mean }) =>
    Math.min(mean.length, Object.hasOwn(study.lists, strategy) ? study.lists[strategy].length : Infinity);
  const behind = ({ mean, low, high }) => `${percent(mean)} (${percent(low)} to ${percent(high)})`;
  const curves = panel.curves.map((curve) => ({ ...curve, ...headline(curve), total: curve.added && curve.mean }));
  fillTable($("#strategies"), curves, [
    { title: "Strategy", cell: ({ strategy }) => strategy, text: true },
    { title: "k", cell: (curve) => whole(length(curve)) },
    { title: unit, cell: ({ mean }) => amount(mean.at(-1)) },
    { title: "95% interval", cell: ({ low, high }) => `${amount(low.at(-1))} to ${amount(high.at(-1))}` },
    { title: "Behind greedy", cell: ({ gap_to_greedy: gap }) => gap && behind(gap) },
    { title: "In all", cell: ({ total }) => total && amount(total.at(-1)) },
    { title: "Attempts", cell: ({ attempts }) => attempts && amount(attempts.at(-1)) },
  ]);
}

function showAccounts(curve, panel, { study, labels = {} }, unit) {
  const gains = curve.mean.map((mean, k) => mean - (k ? curve.mean[k - 1] : panel.baseline));
  const largest = Math.max(...gains) || 1;
  const gain = (_, k) => {
    const bar = element("span", { className: "bar" });
    bar.style.width = `${(WIDEST_BAR * gains[k]) / largest}px`;
    return element("span", { className: "gain" }, bar, element("span", {}, amount(gains[k])));
  };
  const order = [
    { title: "k", cell: (_, k) => whole(k + 1) },
    { title: "Account", cell: (account) => account, text: true },
    { title: "Name", cell: (account) => (Object.hasOwn(labels, account) ? labels[account] : null), text: true },
  ];
  const figures = [
    { title: "Adds", cell: gain },
    { title: `${unit} so far`, cell: (_, k) => amount(headline(curve).mean[k]) },
  ];
  // Under dynamic recruitment, follower k need not be account k, so neither is its gain.
  const columns = study.recruitment === "dynamic" ? order : [...order, ...figures];
  fillTable($("#accounts"), curve.accounts.slice(0, gains.length), columns);
}

async function download(job, format) {
  const href = URL.createObjectURL(await fetchAs(job, format));
  element("a", { href, download: `reachcurve-${job.id}.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
