// One monitored master: the three answers, its nodes, and its failovers.

import { address, el } from "./dom.js";
import { ago, bytes, count, duration, plural, sentence, span } from "./format.js";
import { lastFailover, losses, timeline, took } from "./history.js";
import { answer, badge, facts, panel, verdict } from "./parts.js";

// A reason that starts so is the maintenance itself, and no fault.
const isMaintenance = (reason) => reason.startsWith("maintenance ");

export function groupSections(process) {
  return (process.groups ?? []).map((group) => {
    const state = judge(group);
    const tags = [
      group.kind === "watched" && "Sentinel rules",
      group.write_ack && `write-ack ${group.write_ack}`,
      `down-after ${duration(group.down_after_ns)}`,
    ];
    const element = el("article.group",
      verdict(state, group.name, tags),
      group.kind !== "forming" && [
        el("div.answers", master(group), readiness(group), last(group, process.at)),
        el("div.columns", panel("Topology", topology(group), agents(group)), panel("Failovers", timeline(group, process.at))),
      ]);
    return { ...state, name: group.name, element };
  });
}

function judge(group) {
  const reason = group.reason ? sentence(group.reason) : "";
  const maintenance = group.maintenance_ns > 0 && `Maintenance ends in ${span(group.maintenance_ns)}, or with “picket maintenance off”.`;
  const missing = (group.members ?? []).filter((m) => !m.up).map((m) => m.addr);
  const absent = missing.length > 0 && `${missing.join(", ")} ${missing.length > 1 ? "are" : "is"} not answering.`;
  const silent = (group.peers ?? []).filter((peer) => !peer.up).length;
  const state = (tone, headline, ...detail) => ({ tone, headline, detail });

  if (group.kind === "forming") return state("warn", "The group has not formed yet", reason);
  if (group.down) {
    const doing = reason || (group.agreed ? "The agents are choosing a new one." : "This agent cannot reach it, and the others do not agree yet.");
    return state("bad", group.switching ? "Failing over" : "No master is serving", doing, maintenance);
  }
  if (group.switching) return state("planned", "Switching master", "Writes may pause for a moment.");
  if (group.kind === "unprotected") {
    return state("warn", "Serving, unprotected", "It acts as Redis and Sentinel do, so a failover can lose writes.", reason, maintenance);
  }
  if (!group.ready && !isMaintenance(group.reason)) return state("warn", "Serving, but a failover would not work", absent, reason, maintenance);
  if (maintenance) return state("planned", "In maintenance", "If the master fails, it will not be replaced.", maintenance, absent);
  if (absent || silent) return state("warn", "Serving, with less to spare", absent || `${plural(silent, "agent")} not answering.`, "A failover would still work.");
  return state("good", "Healthy", "The master is serving, and a failover would work now.");
}

function master(group) {
  if (!group.down) return answer("Master", address(group.master), `Epoch ${group.epoch}`);
  return answer("Master", `None for ${span(group.down_for_ns)}`, group.master && ["The last was ", address(group.master)], "bad");
}

function readiness(group) {
  const { live_voters: live, voters, votes_needed: needed } = group;
  const pips = Array.from({ length: Math.min(voters, 15) }, (_, i) => el(i < live ? "i.live" : "i"));
  // A member's vote goes down with its node, unlike that of an agent alone.
  const takes = group.kind === "group" && !group.down ? `${needed} must outlive the master` : `${needed} needed`;
  const note = [el("span.pips", { ariaHidden: "true" }, pips), `${live} of ${plural(voters, "voter")} up; ${takes}`];
  if (group.maintenance_ns > 0) return answer("Failover", "Suspended", note, "planned");
  if (group.down && (group.ready || group.switching)) return answer("Failover", group.agreed ? "Under way" : "Ready", note, "warn");
  if (group.down) return answer("Failover", live < needed ? "No quorum" : "Waiting", note, "bad");
  return group.ready ? answer("Failover", "Ready", note, "good") : answer("Failover", "Not ready", note, "warn");
}

function last(group, now) {
  const failover = lastFailover(group);
  if (!failover) return answer("Last failover", "None", "Since this process started");
  const note = [failover.phases && `Took ${duration(took(failover))}`, losses(failover)?.brief].filter(Boolean).join(", ");
  return answer("Last failover", ago(failover.at, now), note || "Led by another agent", failover.outcome === "lossy" ? "bad" : "");
}

function topology(group) {
  const members = group.members ?? [];
  const replicas = members.filter((m) => !m.master);
  return el("div.topology",
    members.filter((m) => m.master).map((m) => card(group, m)),
    el("ul.replicas", replicas.map((m) => el(m.linked ? "li.linked" : "li", card(group, m)))),
    replicas.length === 0 && el("p.empty", "It has no replica."));
}

function standing(group, member) {
  if (!member.up) return ["bad", "Down"];
  if (member.master) return group.down ? ["bad", "Not serving"] : ["good", "Serving"];
  if (member.linked) return ["good", "Following"];
  return ["warn", group.down ? "No master" : "Not linked"];
}

function card(group, member) {
  const [tone, word] = standing(group, member);
  const role = member.master ? (group.down ? "Last master" : "Master") : "Replica";
  return el(`div.card.${tone}.${member.master ? "master" : "replica"}`,
    el("div.top",
      el("div.tags",
        el("span.role", role),
        member.addr === group.self && el("span.tag", "this node"),
        member.addr === group.heir && group.ready && el("span.tag.heir", "next")),
      badge(tone, word)),
    address(member.addr),
    member.up && facts(
      !member.master && ["Lag", member.lag_bytes === undefined ? "unknown" : bytes(member.lag_bytes)],
      ["Offset", count(member.offset)],
      !member.master && ["Priority", member.priority]),
    member.up && member.unfit && el("p.unfit", `Cannot be promoted: ${member.unfit}.`));
}

// A member's agent is up when the member is, so only agents alone are listed.
function agents(group) {
  if (group.kind === "group" || !group.peers) return null;
  return [
    el("h2", "Other agents"),
    el("ul.agents", group.peers.map((peer) => el("li", address(peer.addr), peer.up ? badge("good", "Up") : badge("bad", "Down")))),
  ];
}
