// A cluster: who has which slots, and each shard's nodes.

import { address, el } from "./dom.js";
import { count, duration, plural, sentence } from "./format.js";
import { answer, badge, facts, panel, verdict } from "./parts.js";

const slotCount = 16384;
// The map has this many cells, however scattered the slots are.
const cells = 256;
const shownRanges = 4;
const states = { online: ["good", "Online"], loading: ["warn", "Loading"], suspected: ["warn", "Not answering"], failed: ["bad", "Failed"] };

export function clusterSections({ cluster }) {
  if (!cluster) return [];
  const state = judge(cluster);
  const shards = cluster.shards ?? [];
  const element = el("article.group",
    verdict(state, "Cluster", [`epoch ${cluster.epoch}`, `node timeout ${duration(cluster.node_timeout_ns)}`]),
    el("div.answers", slots(cluster), readiness(shards), nodes(shards)),
    panel("Slots", slotMap(shards), el("div.shards", shards.map(shard))));
  return [{ ...state, name: "Cluster", element }];
}

function judge(cluster) {
  const detail = cluster.reason && sentence(cluster.reason);
  if (cluster.down) return { tone: "bad", headline: "The cluster is down", detail };
  if (detail) return { tone: "warn", headline: "Serving, with less to spare", detail };
  if (cluster.migrating + cluster.importing > 0) {
    return { tone: "planned", headline: "Resharding", detail: `This node is moving ${plural(cluster.migrating + cluster.importing, "slot")}.` };
  }
  return { tone: "good", headline: "Healthy", detail: "Every slot is served, and each master could be replaced." };
}

function slots({ slots: { served, ...others } }) {
  const note = Object.entries(others).filter(([, n]) => n > 0).map(([state, n]) => `${count(n)} ${state}`).join(", ");
  return answer("Slots served", count(served), note || `All ${count(slotCount)}`, served < slotCount ? "bad" : "");
}

function readiness(shards) {
  const serving = shards.filter((s) => s.slots > 0);
  const ready = serving.filter((s) => s.heirs > 0).length;
  return answer("Shards", count(serving.length), `${ready} with a replica ready`, ready < serving.length ? "warn" : "");
}

function nodes(shards) {
  const all = shards.flatMap((s) => s.nodes);
  const online = all.filter((n) => n.state === "online").length;
  return answer("Nodes", count(all.length), `${online} online`, online < all.length ? "warn" : "");
}

const shade = (s, i) => (s.nodes[0].state === "failed" ? "lost" : `shade${1 + (i % 4)}`);

// slotMap colours each cell by the owner of its first slot.
function slotMap(shards) {
  const width = slotCount / cells;
  const owners = Array(cells).fill("lost");
  shards.forEach((s, i) => {
    for (const { first, last } of s.ranges ?? []) owners.fill(shade(s, i), Math.ceil(first / width), Math.floor(last / width) + 1);
  });
  return el("div.slots", { ariaHidden: "true" }, owners.map((owner) => el(`i.${owner}`)));
}

function shard(s, i) {
  const ranges = (s.ranges ?? []).slice(0, shownRanges).map(({ first, last }) => (first === last ? first : `${first}–${last}`));
  const [master, ...replicas] = s.nodes;
  return el("div.topology",
    el("h3.legend", el("span", el(`i.${s.slots ? shade(s, i) : "shade0"}`), el("b", plural(s.slots, "slot"))),
      el("span", ranges.join(", "), s.ranges?.length > shownRanges && ", …")),
    card(master, "master"),
    el("ul.replicas", replicas.map((n) => el(n.state === "online" ? "li.linked" : "li", card(n, "replica")))));
}

function card(node, role) {
  const [tone, word] = states[node.state];
  return el(`div.card.${tone}.${role}`,
    el("div.top", el("div.tags", el("span.role", role), node.self && el("span.tag", "this node")), badge(tone, word)),
    address(node.addr),
    facts(["ID", node.id.slice(0, 8)], ["Offset", count(node.offset)]));
}
