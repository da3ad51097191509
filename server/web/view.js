// Turns jobs and reports into elements. Whatever came from a file or a user is only ever set as text.

/** @import {Job, Report} from "./api.js" */

const MOST_PARTS = 12;

/**
 * @template {HTMLElement} T
 * @param {string} selector
 * @param {new () => T} kind
 * @param {ParentNode} parent
 * @returns {T}
 */
export function find(selector, kind, parent = document) {
  const found = parent.querySelector(selector);
  if (found instanceof kind) return found;
  throw new Error(`the page lacks ${selector}`);
}

/**
 * @param {string} tag
 * @param {string} className
 * @param {...(Node | string)} children
 */
function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/**
 * Leaves text that is unchanged alone, so that it stays selected.
 * @param {HTMLElement} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @param {number} value */
export function rounded(value) {
  return value.toLocaleString("en", {maximumSignificantDigits: 3});
}

/** @param {number} bytes */
export function sizeText(bytes) {
  const units = ["B", "kB", "MB", "GB", "TB"];
  const place = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), units.length - 1);
  return `${rounded(bytes / 1000 ** place)} ${units[place]}`;
}

/** @param {number} ms */
function timeText(ms) {
  return ms < 1000 ? `${rounded(ms)} ms` : `${rounded(ms / 1000)} s`;
}

/** A line of the list, for a job or for a file on its way to becoming one. */
export class Row {
  constructor() {
    const copy = document.importNode(find("#row", HTMLTemplateElement).content, true);
    this.element = find("li", HTMLElement, copy);
    this.reportButton = this.part(".report");
    this.downloadButton = this.part(".download");
    this.removeButton = this.part(".remove");
  }

  /** @param {string} selector */
  part(selector) {
    return find(selector, HTMLElement, this.element);
  }

  /** @param {{name: string, state: string, label: string, detail: string, fraction?: number, removal: string}} look */
  show({name, state, label, detail, fraction, removal}) {
    setText(this.part(".name"), name);
    this.part(".name").title = name;
    setText(this.part(".detail"), detail);
    setText(this.part(".pill"), label);
    this.part(".pill").dataset.state = state;
    const bar = find("progress", HTMLProgressElement, this.element);
    bar.hidden = fraction === undefined;
    bar.value = fraction ?? 0;
    this.reportButton.hidden = this.downloadButton.hidden = state !== "done";
    setText(this.removeButton, removal);
  }

  /** @param {Job} job */
  showJob(job) {
    this.show({
      name: job.name || job.id,
      state: job.state,
      label: job.state[0].toUpperCase() + job.state.slice(1),
      detail: describe(job),
      fraction: job.state === "running" ? job.progress.fraction : undefined,
      removal: hasEnded(job) ? "Delete" : "Cancel",
    });
  }
}

/** @param {Job} job */
export function hasEnded(job) {
  return job.state !== "queued" && job.state !== "running";
}

/** @param {Job} job */
function describe(job) {
  if (job.error) return job.error.detail;
  const facts = [sizeText(job.input.bytes)];
  if (job.result) {
    facts[0] += ` → ${sizeText(job.result.bytes)}`;
    const ratio = job.input.bytes / job.result.bytes;
    facts.push(job.task === "encode" && ratio > 1 ? `${rounded(ratio)}× smaller` : job.result.format.toUpperCase());
    if (job.result.reused_from) facts.push("from an earlier job");
  }
  if (job.state === "running") facts.push(`${job.progress.stage}, ${Math.round(100 * job.progress.fraction)}%`);
  if (job.retrying_after) facts.push(`trying again, since ${job.retrying_after.detail}`);
  return facts.join(" · ");
}

/** @param {[string, string][]} figures */
function tiles(figures) {
  return make("dl", "tiles", ...figures.map(([name, value]) =>
    make("div", "card", make("dt", "", name), make("dd", "", value))));
}

/**
 * @param {string[]} heads
 * @param {string[][]} rows
 */
function table(heads, rows) {
  const line = (/** @type {string} */ tag, /** @type {string[]} */ cells) =>
    make("tr", "", ...cells.map((cell) => make(tag, "", cell)));
  return make("table", "", line("th", heads), ...rows.map((row) => line("td", row)));
}

/** @param {Report} report */
function stages({timing_ms: {total, ...times}}) {
  const cells = Object.entries(times).filter(([, ms]) => ms > 0).flatMap(([stage, ms]) => {
    const bar = Object.assign(document.createElement("progress"), {max: total || 1, value: ms});
    return [make("span", "", stage), bar, make("span", "", timeText(ms))];
  });
  return [make("h3", "", `Time: ${timeText(total)}`), make("div", "stages", ...cells)];
}

/** @param {Report} report */
function parts({output: {parts: all = [], functions = {}}}) {
  if (!all.length) return [];
  const largest = [...all].sort((a, b) => b.bytes - a.bytes).slice(0, MOST_PARTS);
  const counts = Object.entries(functions).filter(([, count]) => count > 0)
    .map(([kind, count]) => `${kind.replace("_", " ")}: ${count.toLocaleString("en")}`);
  return [
    make("h3", "", all.length > MOST_PARTS ? `The ${MOST_PARTS} largest of ${all.length} parts` : "Parts"),
    table(["Name", "Method", "Instances", "Size"],
      largest.map((part) => [part.name, part.method, String(part.instances), sizeText(part.bytes)])),
    make("p", "hint", counts.join(" · ")),
  ];
}

/** @param {Report} report */
export function reportElements(report) {
  const {input, output, error, warnings} = report;
  const triangles = input.triangles ?? output.triangles;
  /** @type {[string, string][]} */
  const sizes = [[`Input, ${input.format.toUpperCase()}`, sizeText(input.bytes)], ["Result", sizeText(output.bytes)]];
  if (output.ratio) sizes.push(["Ratio", `${rounded(output.ratio)}×`]);
  if (triangles !== undefined) sizes.push(["Triangles", triangles.toLocaleString("en")]);
  const elements = [tiles(sizes)];
  if (error) {
    elements.push(make("h3", "", "Error, as a fraction of the diagonal"), tiles([
      ["Tolerance", String(error.tolerance)], ["Proved at most", String(error.max)], ["RMS", rounded(error.rms)]]));
  }
  if (warnings.length) {
    elements.push(make("h3", "", "Warnings"), make("ul", "warnings", ...warnings.map((text) => make("li", "", text))));
  }
  return [...elements, ...stages(report), ...parts(report)];
}
