// The server's routes. Paths are relative, so that the page also works below a proxy's prefix.

/**
 * @typedef {{code: string, detail: string}} Fault
 * @typedef {Record<string, number>} Counts
 * @typedef {{name: string, method: string, bytes: number, instances: number}} Part
 *
 * @typedef {object} Report
 * @property {{format: string, bytes: number, triangles?: number}} input
 * @property {{bytes: number, triangles?: number, ratio?: number, parts?: Part[], functions?: Counts}} output
 * @property {{tolerance: number, max: number, rms: number}} [error]
 * @property {Record<string, number>} timing_ms
 * @property {string[]} warnings
 *
 * @typedef {object} Job
 * @property {string} id
 * @property {string} name
 * @property {string} task
 * @property {"queued" | "running" | "done" | "failed" | "cancelled"} state
 * @property {{stage: string, fraction: number}} progress
 * @property {{bytes: number, sha256: string | null}} input
 * @property {{format: string, bytes: number, reused_from: string | null} | null} result
 * @property {Report | null} report
 * @property {Fault | null} error
 * @property {Fault | null} retrying_after
 *
 * @typedef {{queued: number, running: number, max_upload: number}} Queue
 */

const TOKEN_KEY = "quadpress-token";

export class Refusal extends Error {
  /**
   * @param {number} status 0 when the server was not reached
   * @param {string} body
   * @param {string | null} retryAfter
   */
  constructor(status, body = "", retryAfter = null) {
    let detail = status ? `the server answered ${status}` : "the server cannot be reached";
    try {
      detail = JSON.parse(body).detail ?? detail;
    } catch {
      // A proxy's error page is no JSON.
    }
    super(detail);
    this.status = status;
    this.isPassing = status === 0 || status === 429 || status >= 502;
    this.retrySeconds = Number(retryAfter) || 2;
  }
}

/** @param {string} token */
export function setToken(token) {
  sessionStorage.setItem(TOKEN_KEY, token);
}

/** @returns {Record<string, string>} */
function credentials() {
  const token = sessionStorage.getItem(TOKEN_KEY);
  // A header cannot carry other characters, and no token has them.
  return token ? {Authorization: `Bearer ${token.replace(/[^ -~]/g, "?")}`} : {};
}

export function hasToken() {
  return "Authorization" in credentials();
}

/**
 * @param {string} path
 * @param {Blob} [body]
 */
async function call(path, method = "GET", body = undefined) {
  const reply = await fetch(path, {method, body, headers: credentials()}).catch(() => null);
  if (!reply) throw new Refusal(0);
  if (!reply.ok) throw new Refusal(reply.status, await reply.text());
  return reply;
}

/** @returns {Promise<Queue>} */
export async function getQueue() {
  return (await call("v1/queue")).json();
}

/**
 * @param {number} limit
 * @returns {Promise<{jobs: Job[], next: string | null}>}
 */
export async function listJobs(limit) {
  return (await call(`v1/jobs?brief&limit=${limit}`)).json();
}

/**
 * @param {string} id
 * @returns {Promise<Job>}
 */
export async function getJob(id) {
  return (await call(`v1/jobs/${id}`)).json();
}

/** @param {string} id */
export async function removeJob(id) {
  await call(`v1/jobs/${id}`, "DELETE");
}

/** @param {string} id */
export async function getResult(id) {
  const reply = await call(`v1/jobs/${id}/result`);
  const name = reply.headers.get("Content-Disposition")?.split("UTF-8''")[1] ?? id;
  return new File([await reply.blob()], decodeURIComponent(name));
}

/**
 * Has a job of its own draw the original, the result and the heat map, and removes that job afterwards.
 * @param {Job} job
 * @param {Record<string, string>} view
 * @param {AbortSignal} signal
 */
export async function getPreview(job, view, signal) {
  const query = {
    ...view, task: "compare", original: job.input.sha256 ?? "", name: `Preview of ${job.name}`, priority: "1",
  };
  /** @type {Job} */
  let drawing = await (await call(`v1/jobs?${new URLSearchParams(query)}`, "POST", await getResult(job.id))).json();
  try {
    while (!drawing.result) {
      if (drawing.error || drawing.state === "cancelled") throw new Error(drawing.error?.detail ?? "it was cancelled");
      signal.throwIfAborted();
      drawing = await (await call(`v1/jobs/${drawing.id}?wait=2`)).json();
    }
    return await getResult(drawing.id);
  } finally {
    // For a job that has not ended, the first call only cancels.
    if ((await call(`v1/jobs/${drawing.id}`, "DELETE")).status === 200) await removeJob(drawing.id);
  }
}

/**
 * XMLHttpRequest, because fetch() tells nothing of an upload's progress.
 * @param {File} file
 * @param {object} how
 * @param {Record<string, string>} how.options
 * @param {string} how.key
 * @param {AbortSignal} how.signal
 * @param {(fraction: number) => void} how.onProgress
 * @returns {Promise<void>}
 */
export function postJob(file, {options, key, signal, onProgress}) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", `v1/jobs?${new URLSearchParams({...options, name: file.name})}`);
    for (const [name, value] of Object.entries({...credentials(), "Idempotency-Key": key})) {
      request.setRequestHeader(name, value);
    }
    request.upload.onprogress = (event) => onProgress(event.loaded / (event.total || 1));
    request.onloadend = () => {
      if (request.status === 202) resolve();
      else reject(new Refusal(request.status, request.responseText, request.getResponseHeader("Retry-After")));
    };
    signal.onabort = () => request.abort();
    request.send(file);
  });
}
