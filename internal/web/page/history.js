// The timeline of failovers, the latest first.

import { address, el } from "./dom.js";
import { ago, clock, duration, sentence } from "./format.js";
import { badge } from "./parts.js";

const causes = {
  "formation": "The group formed",
  "master-down": "The master stopped answering",
  "master-let-go": "The master stepped down or restarted",
  "switchover": "An operator switched over",
  "operator": "An operator switched over",
  "shutdown": "The master shut down",
  "stray-epoch": "The master took a new epoch",
  "preferred": "The preferred replica took over",
  "forced": "An operator forced a recovery",
};

export const lastFailover = (group) => group.failovers?.findLast((f) => f.outcome !== "aborted" && f.cause !== "formation");

export const took = (failover) => failover.phases.reduce((sum, phase) => sum + phase.took_ns, 0);

export function losses(failover) {
  if (failover.cause === "formation" || failover.outcome === "aborted" || failover.outcome === "observed") return null;
  if (failover.lossless) return { tone: "good", text: "No write lost", brief: "no write lost" };
  return { tone: failover.outcome === "lossy" ? "bad" : "warn", text: "Writes may be lost", brief: "writes may be lost" };
}

export function timeline(group, now) {
  if (!group.failovers) return el("p.empty", "None since this process started.");
  return el("ol.timeline", group.failovers.toReversed().map((failover) => entry(failover, now)));
}

function entry(failover, now) {
  const aborted = failover.outcome === "aborted";
  const formation = failover.cause === "formation";
  const loss = losses(failover);
  return el(`li.${aborted ? "warn" : loss?.tone ?? "plain"}`,
    el("div.top",
      el("h3", causes[failover.cause] ?? "The master changed"),
      aborted ? badge("warn", "Aborted") : loss && badge(loss.tone, loss.text)),
    el("div.when", `${clock(failover.at)} · ${ago(failover.at, now)} · epoch ${failover.epoch}`),
    !aborted && el("div.move", el("span.from", failover.from ? [address(failover.from), " → "] : "First master: "), address(failover.to)),
    !formation && failover.phases && phases(failover),
    !formation && el("dl.story",
      row("Fault", failover.fault && sentence(failover.fault)),
      row("Votes", failover.votes > 0 && [`${failover.votes} cast, ${failover.votes_needed} needed`, failover.leader && ["; led by ", address(failover.leader)]]),
      row("Told by", failover.outcome === "observed" && [failover.leader ? address(failover.leader) : "Another agent", ". The agent that led it has the details."]),
      row(aborted ? "Reason" : "Why it won", failover.why && failover.why.split("; ").map((line) => el("div", sentence(line))))));
}

const row = (label, value) => value && [el("dt", label), el("dd", value)];

function phases(failover) {
  const spent = failover.phases.map((phase, i) => ({ ...phase, shade: `shade${i % 5}` })).filter((phase) => phase.took_ns > 0);
  const total = took(failover);
  return el("div.phases",
    el("div.bar", { ariaHidden: "true" }, spent.map((phase) => {
      const segment = el(`i.${phase.shade}`);
      segment.style.flexGrow = (1000 * phase.took_ns) / total;
      return segment;
    })),
    el("div.legend",
      el("b", duration(total)),
      spent.map((phase) => el("span", el(`i.${phase.shade}`), `${phase.name} ${duration(phase.took_ns)}`))));
}
