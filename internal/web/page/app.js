// Polls status.json and keeps the page equal to it.

import { clusterSections } from "./cluster.js";
import { el, show } from "./dom.js";
import { clock, span } from "./format.js";
import { groupSections } from "./group.js";
import { nodeSections } from "./node.js";
import { tones } from "./parts.js";

// Each turns its part of the process into sections: {tone, headline, name, element}.
const sources = [groupSections, clusterSections, nodeSections];

const pollEvery = 500;
const patience = 2500;

const find = (selector) => document.querySelector(selector);
let latest = null;
let heardAt = 0;

function render(process) {
  const worstFirst = (a, b) => tones.indexOf(b.tone) - tones.indexOf(a.tone);
  const sections = sources.flatMap((source) => source(process, latest)).sort(worstFirst);
  show(find("main"), sections.length ? sections.map((s) => s.element) : el("p.empty", "This agent monitors no master."));
  show(find("#pulse"), el("i.good"), `Live · ${clock(process.at)}`);
  show(find("#version"), `Picket ${process.version}`);
  show(find("#lost"));
  document.body.classList.remove("stale");
  const [worst] = sections;
  label(worst?.tone ?? "good", worst ? `${worst.headline} · ${worst.name}` : "Picket");
}

// renderLoss must leave no doubt that what remains on the page is history.
function renderLoss() {
  const others = elsewhere();
  show(find("#lost"), el("div.verdict.bad", el("span.sign", { ariaHidden: "true" }), el("div.words",
    el("h1", "This process is not answering"),
    el("p", latest
      ? `What is shown below is ${span((performance.now() - heardAt) * 1e6)} old. The page comes back by itself when the process does.`
      : "The page keeps trying."),
    latest?.groups && el("p", others.length ? ["Try another member: ", others] : "Another member's page has the present state."))));
  show(find("#pulse"), el("i.bad"), "No contact");
  document.body.classList.add("stale");
  label("bad", "No contact");
}

// elsewhere guesses that the other hosts serve their pages on the same port.
function elsewhere() {
  const hosts = (latest?.groups ?? []).flatMap((group) => group.peers ?? []).map((peer) => peer.addr.replace(/:\d+$/, ""));
  return [...new Set(hosts)]
    .filter((host) => host !== location.hostname && /^([\w.-]+|\[[\da-f:]+\])$/i.test(host) && !/^(127\.|\[::1\])/.test(host))
    .map((host) => el("a", { href: `${location.protocol}//${host}:${location.port}/` }, host));
}

// label lets a tab in the background tell the state too.
function label(tone, title) {
  const colour = getComputedStyle(document.body).getPropertyValue(`--${tone}`);
  const icon = `data:image/svg+xml,${encodeURIComponent(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 2 2"><circle cx="1" cy="1" r="1" fill="${colour}"/></svg>`)}`;
  if (find("link[rel=icon]").href !== icon) find("link[rel=icon]").href = icon;
  document.title = title;
}

async function ask() {
  try {
    const response = await fetch("status.json", { signal: AbortSignal.timeout(patience) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

async function poll() {
  const process = await ask();
  setTimeout(poll, pollEvery);
  if (!process) return renderLoss();
  render(process);
  latest = process;
  heardAt = performance.now();
}

poll();
