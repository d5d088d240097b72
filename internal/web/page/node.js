// The data node of this process.

import { address, el } from "./dom.js";
import { bytes, count, duration, span } from "./format.js";
import { badge, facts, panel, verdict } from "./parts.js";

const roles = {
  master: ["good", "Serving as a master"],
  replica: ["good", "Following its master"],
  loading: ["warn", "Loading its data"],
  syncing: ["warn", "Copying its master's data"],
  waiting: ["bad", "Cut off from its master"],
  busy: ["bad", "Stuck in one command"],
};

export function nodeSections(process, before) {
  const { node } = process;
  if (!node) return [];
  const state = judge(node);
  const alone = !process.groups;
  // In a group, the verdict is the group's unless the node has a trouble of its own.
  const told = alone || node.role === "busy" || state.ofFiles;
  const element = el("article.node",
    told && verdict(state, "Data node", [node.upstream && `replica of ${node.upstream}`]),
    panel("This node", figures(process, before)),
    alone && node.replicas && panel("Replicas", el("ul.agents", node.replicas.map(replica))));
  return [{ ...(told ? state : { tone: "good" }), name: "Data node", element }];
}

function judge(node) {
  const [tone, headline] = roles[node.role];
  if (tone !== "bad" && (node.figures?.append_failing || node.figures?.save_failing)) {
    return { tone: "bad", headline: "Cannot write its files", detail: "The log has the cause. Writes may be refused until it is mended.", ofFiles: true };
  }
  return { tone, headline, detail: node.role === "busy" && `The figures below are ${span(node.figures_age_ns)} old.` };
}

function figures(process, before) {
  const { node } = process;
  const f = node.figures;
  if (!f) return el("p.empty", "A command has held the node since before the first reading.");
  const full = f.max_memory_bytes > 0 && !f.evicts && f.memory_bytes > 0.9 * f.max_memory_bytes;
  return facts(
    ["Commands", rate(process, before)],
    ["Clients", count(f.clients), f.clients > 0.9 * f.max_clients ? "warn" : ""],
    ["Keys", count(f.keys)],
    ["Memory", bytes(f.memory_bytes) + (f.max_memory_bytes ? ` of ${bytes(f.max_memory_bytes)}` : ""), full ? "warn" : ""],
    ["Backlog", bytes(node.backlog_bytes)],
    ["Append-only file", f.append_failing ? "failing" : f.append_only ? bytes(f.append_bytes) : "off", f.append_failing ? "bad" : ""],
    ["Unsaved changes", f.save_failing ? "saving fails" : count(f.unsaved_changes), f.save_failing ? "bad" : ""],
    ["Up for", span(node.uptime_ns)]);
}

function rate(process, before) {
  const done = process.node.figures.commands - before?.node?.figures?.commands;
  const readAt = (p) => new Date(p.at) - p.node.figures_age_ns / 1e6;
  return done >= 0 ? `${count(Math.round((1000 * done) / Math.max(readAt(process) - readAt(before), 1)))} /s` : "–";
}

function replica(link) {
  return el("li", address(link.addr),
    link.online && el("span.note", `${bytes(link.lag_bytes)} and ${duration(link.delay_ns)} behind`),
    link.online ? badge("good", "Following") : badge("warn", "Syncing"));
}
