// The page's behaviour: options, uploads, and a list that follows the queue.
import * as api from "./api.js";
import {Row, find, hasEnded, reportElements, rounded, setText, sizeText} from "./view.js";

const PAGE = 50;
const MOST_JOBS = 1000;
const BUSY_POLL_MS = 500;
const IDLE_POLL_MS = 3000;
const UPLOAD_LANES = 3;
const UPLOAD_TRIES = 30;
const PREVIEW_SIZE = "560";
const TOLERANCES = [0.00001, 0.00002, 0.00005, 0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01];

/** @param {string} id */
const element = (id) => find(`#${id}`, HTMLElement);
/** @param {string} id */
const chosen = (id) => find(`#${id}`, HTMLSelectElement).value;
/** @param {unknown} error */
const causeOf = (error) => (error instanceof Error ? error.message : String(error));

const tolerance = find("#tolerance", HTMLInputElement);
const slider = find("#tolerance-slider", HTMLInputElement);
const picker = find("#files", HTMLInputElement);

// ---- The list ----

/** @type {Map<string, Row>} */
const rows = new Map();
let shownJobs = PAGE;
let maxUpload = Infinity;
let lastRefresh = 0;
let nextPoll = 0;

/** @param {() => Promise<void>} action */
async function attempt(action) {
  setText(element("problem"), await action().then(() => "", causeOf));
  await refresh();
}

/** @param {string} id */
async function download(id) {
  const file = await api.getResult(id);
  const link = Object.assign(document.createElement("a"), {href: URL.createObjectURL(file), download: file.name});
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

let previewing = new AbortController();

function clearPreview() {
  previewing.abort();
  previewing = new AbortController();
  URL.revokeObjectURL(find("#preview img", HTMLImageElement).src);
  element("preview").hidden = true;
  setText(element("preview-state"), "");
}

/** @param {api.Job} job */
async function showPreview(job) {
  clearPreview();
  const {signal} = previewing;
  setText(element("preview-state"), "Drawing…");
  const view = {size: PREVIEW_SIZE, view: chosen("preview-view")};
  const [outcome] = await Promise.allSettled([api.getPreview(job, view, signal)]);
  if (signal.aborted) return;
  setText(element("preview-state"), outcome.status === "rejected" ? `No preview: ${causeOf(outcome.reason)}` : "");
  if (outcome.status === "rejected") return;
  find("#preview img", HTMLImageElement).src = URL.createObjectURL(outcome.value);
  element("preview").hidden = false;
}

/** @param {string} id */
async function showReport(id) {
  const job = await api.getJob(id);
  setText(element("report-name"), job.name || job.id);
  element("report-body").replaceChildren(...(job.report ? reportElements(job.report) : []));
  element("report-download").onclick = () => attempt(() => download(id));
  clearPreview();
  element("preview-bar").hidden = job.task !== "encode";
  element("preview-show").onclick = element("preview-view").onchange = () => showPreview(job);
  find("#report", HTMLDialogElement).showModal();
}

/**
 * One route both cancels and deletes, so a job that has ended since it was drawn must not be taken for unfinished.
 * @param {api.Job} drawn
 */
async function remove(drawn) {
  const agreed = hasEnded(drawn)
    ? !drawn.result || confirm(`Delete ${drawn.name || drawn.id} and its result?`)
    : !hasEnded(await api.getJob(drawn.id));
  if (agreed) await api.removeJob(drawn.id);
}

/** @param {api.Job} job */
function drawJob(job) {
  const row = rows.get(job.id) ?? new Row();
  rows.set(job.id, row);
  row.reportButton.onclick = () => attempt(() => showReport(job.id));
  row.downloadButton.onclick = () => attempt(() => download(job.id));
  row.removeButton.onclick = () => attempt(() => remove(job));
  row.showJob(job);
  return row.element;
}

/**
 * Rows stay in place, so that a click or the focus is not lost to a refresh.
 * @param {api.Job[]} jobs
 */
function drawJobs(jobs) {
  const list = element("jobs");
  const listed = new Set(jobs.map((job) => job.id));
  for (const [id, row] of rows) {
    if (listed.has(id)) continue;
    row.element.remove();
    rows.delete(id);
  }
  jobs.map(drawJob).forEach((item, place) => {
    if (list.children[place] !== item) list.insertBefore(item, list.children[place] ?? null);
  });
  const savings = jobs.map((job) => (job.task === "encode" && job.result ? job.input.bytes - job.result.bytes : 0));
  setText(element("saved"), sizeText(savings.reduce((sum, bytes) => sum + Math.max(bytes, 0), 0)));
  element("empty").hidden = jobs.length > 0 || element("uploads").children.length > 0;
}

/** @param {unknown} failure null when the server has answered */
function drawConnection(failure) {
  const locked = failure instanceof api.Refusal && failure.status === 401;
  const pill = element("connection");
  setText(pill, locked ? "Signed out" : failure ? "Unavailable" : "Connected");
  pill.dataset.state = locked ? "" : failure ? "failed" : "done";
  pill.title = failure ? causeOf(failure) : "";
  element("sign-in").hidden = !locked;
  element("workspace").hidden = locked;
  setText(element("sign-in-problem"), locked && api.hasToken() ? "The server does not know that token." : "");
}

async function refresh() {
  const turn = ++lastRefresh;
  clearTimeout(nextPoll);
  const [outcome] = await Promise.allSettled([Promise.all([api.getQueue(), api.listJobs(shownJobs)])]);
  if (turn !== lastRefresh) return;
  let busy = false;
  if (outcome.status === "fulfilled") {
    const [queue, page] = outcome.value;
    busy = queue.queued + queue.running > 0 || !page.jobs.every(hasEnded);
    maxUpload = queue.max_upload;
    setText(element("queued"), queue.queued.toLocaleString("en"));
    setText(element("running"), queue.running.toLocaleString("en"));
    element("more").hidden = !page.next || shownJobs >= MOST_JOBS;
    drawJobs(page.jobs);
  }
  drawConnection(outcome.status === "rejected" ? outcome.reason : null);
  if (element("sign-in").hidden) nextPoll = setTimeout(refresh, busy && !document.hidden ? BUSY_POLL_MS : IDLE_POLL_MS);
}

// ---- Options ----

function explainTolerance() {
  const exact = chosen("keep") === "lossless";
  tolerance.disabled = slider.disabled = exact;
  const hint = tolerance.validity.valid
    ? `Off by at most ${rounded(1000 * tolerance.valueAsNumber)} mm per metre of the diagonal.`
    : "A fraction of the diagonal, such as 0.001.";
  setText(element("tolerance-hint"), exact ? "No error at all." : hint);
}

/**
 * @param {File} file
 * @returns {Record<string, string>}
 */
function optionsFor(file) {
  if (file.name.toLowerCase().endsWith(".qpz")) return {task: "decode", format: chosen("format")};
  const effort = chosen("effort");
  if (chosen("keep") === "lossless") return {lossless: "true", effort};
  return {tolerance: tolerance.value, keep: chosen("keep"), effort};
}

// ---- Uploads ----

const lanes = Array.from({length: UPLOAD_LANES}, () => Promise.resolve());
let uploadCount = 0;

/**
 * The key makes a second try safe when the answer to the first was lost.
 * @param {File} file
 * @param {Record<string, string>} options
 * @param {AbortSignal} signal
 * @param {(detail: string, fraction?: number) => void} tell
 */
async function send(file, options, signal, tell) {
  if (file.size > maxUpload) throw new Error(`the file is over this server's limit of ${sizeText(maxUpload)}`);
  await file.slice(0, 1).arrayBuffer().catch(() => Promise.reject(new Error("this is no file that can be read")));
  const key = crypto.getRandomValues(new Uint32Array(4)).join("-");
  for (let tries = 1; !signal.aborted; tries++) {
    try {
      await api.postJob(file, {options, key, signal, onProgress: (fraction) => tell(sizeText(file.size), fraction)});
      return;
    } catch (error) {
      if (signal.aborted || !(error instanceof api.Refusal) || !error.isPassing || tries === UPLOAD_TRIES) throw error;
      tell(`will try again: ${error.message}`);
      await new Promise((resolve) => setTimeout(resolve, 1000 * error.retrySeconds));
    }
  }
}

/** @param {File} file */
function upload(file) {
  const row = new Row();
  const stop = new AbortController();
  const options = optionsFor(file);
  /** @type {(detail: string, fraction?: number) => void} */
  const tell = (detail, fraction) =>
    row.show({name: file.name, state: "running", label: "Uploading", detail, fraction, removal: "Cancel"});
  tell(sizeText(file.size), 0);
  row.removeButton.onclick = () => {
    stop.abort();
    row.element.remove();
  };
  element("uploads").append(row.element);
  element("empty").hidden = true;
  const lane = uploadCount++ % UPLOAD_LANES;
  lanes[lane] = lanes[lane].then(() => send(file, options, stop.signal, tell)).then(refresh).then(
    () => row.element.remove(),
    (error) =>
      row.show({name: file.name, state: "failed", label: "Refused", detail: causeOf(error), removal: "Dismiss"}));
}

/** @param {FileList | null | undefined} files */
function uploadAll(files) {
  if (!element("workspace").hidden && tolerance.reportValidity()) Array.from(files ?? []).forEach(upload);
}

// ---- Events ----

slider.oninput = () => {
  tolerance.value = String(TOLERANCES[slider.valueAsNumber]);
};
tolerance.oninput = () => {
  slider.valueAsNumber = TOLERANCES.filter((step) => step <= tolerance.valueAsNumber).length - 1;
};
element("options").oninput = explainTolerance;
element("options").onsubmit = (event) => event.preventDefault();
picker.onchange = () => {
  uploadAll(picker.files);
  picker.value = "";
};
document.ondragover = (event) => {
  event.preventDefault();
  document.body.classList.add("dragging");
};
document.ondragleave = () => document.body.classList.remove("dragging");
document.ondrop = (event) => {
  event.preventDefault();
  document.body.classList.remove("dragging");
  uploadAll(event.dataTransfer?.files);
};
element("report").onclose = clearPreview;
element("more").onclick = () => {
  shownJobs += PAGE;
  refresh();
};
element("sign-in").onsubmit = (event) => {
  event.preventDefault();
  const field = find("#token", HTMLInputElement);
  api.setToken(field.value.trim());
  field.value = "";
  refresh();
};

explainTolerance();
refresh();
