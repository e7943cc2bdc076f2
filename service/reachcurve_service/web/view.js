// Building blocks of the page. Users' text only ever becomes text nodes, never markup.

export const $ = (selector, within = document) => within.querySelector(selector);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const whole = (value) => value.toLocaleString("en-US", { maximumFractionDigits: 0 });
export const amount = (value) =>
  Math.abs(value) >= 99.95 || value === 0 ? whole(value) : value.toPrecision(3);
export const percent = (share) => `${(100 * share).toFixed(Math.abs(share) < 0.01 ? 2 : 1)}%`;
export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
export const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function size(bytes) {
  const power = Math.min(Math.floor(Math.log10(bytes || 1) / 3), 4);
  return `${(bytes / 1000 ** power).toFixed(power ? 1 : 0)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

// A column is {title, cell, text}; `text` aligns it left. One with no filled cell is left out.
export function fillTable(table, items, columns) {
  const filled = columns
    .map((column) => ({ ...column, cells: items.map(column.cell) }))
    .filter(({ cells }) => cells.some(Boolean));
  const row = (tag, content) =>
    element("tr", {}, ...filled.map((column) =>
      element(tag, { className: column.text ? "" : "number" }, content(column) || "")));
  table.replaceChildren(
    element("thead", {}, row("th", ({ title }) => title)),
    element("tbody", {}, ...items.map((_, index) => row("td", ({ cells }) => cells[index]))),
  );
}

export function fillList(list, texts) {
  list.replaceChildren(...[...new Set(texts)].map((text) => element("li", {}, text)));
}

export function fillTabs(group, labels, chosen, onChoose) {
  const choose = (index) => {
    buttons.forEach((button, each) => button.setAttribute("aria-pressed", each === index));
    onChoose(index);
  };
  const buttons = labels.map((label, index) =>
    element("button", { type: "button", onclick: () => choose(index) }, label));
  group.replaceChildren(...(buttons.length > 1 ? buttons : []));
  choose(chosen);
}

export function say(target, text) {
  target.textContent = text;
  target.hidden = !text;
}

// The server's messages put options between backticks.
function sayWithCode(target, text) {
  target.replaceChildren(...text.split(/`([^`]+)`/).map((part, index) =>
    (index % 2 ? element("code", {}, part) : part)));
  target.hidden = false;
}

// Runs an action of one card, and shows a failure there, marking the control at fault.
export async function attempt(card, action) {
  const message = $(":scope > .error", card);
  say(message, "");
  for (const marked of card.querySelectorAll("[aria-invalid]")) marked.removeAttribute("aria-invalid");
  try {
    await action();
  } catch (error) {
    if (error.name === "AbortError") return;
    sayWithCode(message, error.message);
    message.scrollIntoView({ block: "nearest" });
    const control = controlOf(card, error.field);
    if (!control) return;
    control.setAttribute("aria-invalid", "true");
    control.closest("details")?.setAttribute("open", "");
    control.focus({ preventScroll: true });
  }
}

function controlOf(card, field) {
  const parts = (field ?? "").split(".");
  const name = parts[0] === "model" ? parts[1] : parts[0];
  return [...card.querySelectorAll("[name]")].find(
    (control) => control.name === name && !control.closest("[hidden]"));
}
