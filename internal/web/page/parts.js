// The pieces that every kind of section is made of.

import { el } from "./dom.js";

// The tones, from best to worst. Each has a sign, so that colour is never the only cue.
export const tones = ["good", "planned", "warn", "bad"];

export const badge = (tone, text) => el(`span.badge.${tone}`, text);

export function verdict({ tone, headline, detail }, name, tags) {
  return el(`div.verdict.${tone}`,
    el("span.sign", { ariaHidden: "true" }),
    el("div.words",
      el("div.subject", el("span.name", name), tags.filter(Boolean).map((tag) => el("span.tag", tag))),
      el("h1", { ariaLive: "polite" }, headline),
      [detail].flat().filter(Boolean).map((line) => el("p", line))));
}

export function answer(label, value, note, tone = "") {
  return el(`div.answer.${tone}`, el("div.label", label), el("div.value", value), el("div.note", note));
}

export const panel = (title, ...content) => el("section.panel", el("h2", title), content);

export const facts = (...pairs) => el("dl.facts",
  pairs.filter(Boolean).map(([label, value, tone = ""]) => el(`div.${tone}`, el("dt", label), el("dd", value))));
