// Requests to the server. Every failure is thrown as a Problem.

const KEY = "reachcurve-api-key";

export class Problem extends Error {
  constructor({ detail, field = null, status = null }) {
    super(detail);
    Object.assign(this, { field, status });
  }
}

export const hasKey = () => sessionStorage.getItem(KEY) !== null;
export const setKey = (key) => sessionStorage.setItem(KEY, key);
export const route = (...parts) => ["v1", ...parts.map(encodeURIComponent)].join("/");

const authorization = () => (hasKey() ? { Authorization: `Bearer ${sessionStorage.getItem(KEY)}` } : {});
const unreachable = () => new Problem({ detail: "The server does not answer. Is it still running?" });

function refusal(status, text) {
  if (status === 401) document.dispatchEvent(new Event("key-needed"));
  try {
    const problem = JSON.parse(text);
    if (typeof problem.detail === "string") return new Problem({ ...problem, status });
  } catch {
    // Not the server's own reply: a proxy's, perhaps.
  }
  return new Problem({ detail: `The server answered with status ${status}.`, status });
}

export async function send(path, { query = {}, headers = {}, ...request } = {}) {
  let response;
  try {
    const url = `${path}?${new URLSearchParams(query)}`;
    response = await fetch(url, { ...request, headers: { ...authorization(), ...headers } });
  } catch (error) {
    throw error.name === "AbortError" ? error : unreachable();
  }
  if (!response.ok) throw refusal(response.status, await response.text());
  return response;
}

export const get = async (path, query) => (await send(path, { query })).json();

export async function post(path, body) {
  const json = body && { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  return (await send(path, { method: "POST", ...json })).json();
}

// XMLHttpRequest, because fetch does not report how much it has sent.
export function upload(method, path, file, { query = {}, accounts, onProgress = () => {}, signal } = {}) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open(method, `${path}?${new URLSearchParams({ filename: file.name, ...query })}`);
    const headers = { ...authorization() };
    let body = file;
    if (accounts) {
      body = new FormData();
      body.append("accounts", accounts);
      body.append("file", file);
    } else {
      headers["Content-Type"] = "application/octet-stream";
    }
    for (const header of Object.entries(headers)) request.setRequestHeader(...header);
    request.upload.onprogress = ({ loaded, total }) => onProgress(total ? loaded / total : 0);
    request.onload = () =>
      request.status < 300
        ? resolve(JSON.parse(request.responseText))
        : reject(refusal(request.status, request.responseText));
    request.onerror = () =>
      reject(new Problem({ detail: "The upload broke off. Is it a readable file, and is the server running?" }));
    request.onabort = () => reject(signal.reason);
    signal?.addEventListener("abort", () => request.abort());
    request.send(body);
  });
}
