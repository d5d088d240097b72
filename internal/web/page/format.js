// Numbers and times, as a person would say them.

export const count = (n) => n.toLocaleString("en-US");

export const plural = (n, noun) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;

export function sentence(text) {
  const [first] = text.split(" ");
  return (/[.:]/.test(first) ? text : text.charAt(0).toUpperCase() + text.slice(1)) + ".";
}

export function bytes(n) {
  const units = ["B", "KiB", "MiB", "GiB", "TiB"];
  const power = Math.min(Math.floor(Math.log2(Math.max(n, 1)) / 10), units.length - 1);
  return `${(n / 1024 ** power).toFixed(power ? 1 : 0)} ${units[power]}`;
}

// duration is for measurements, and span for times that a clock would show.
export function duration(ns) {
  const ms = ns / 1e6;
  if (ms >= 60000) return span(ns);
  if (ms >= 999.5) return `${Number((ms / 1000).toFixed(2))} s`;
  return ms >= 10 || ms === 0 ? `${Math.round(ms)} ms` : `${Math.max(ms, 0.1).toFixed(1)} ms`;
}

export function span(ns) {
  const s = Math.max(Math.floor(ns / 1e9), 0);
  if (s < 60) return `${s} s`;
  if (s < 3600) return `${Math.floor(s / 60)} min`;
  if (s < 86400) return `${Math.floor(s / 3600)} h ${Math.floor((s % 3600) / 60)} min`;
  return `${Math.floor(s / 86400)} d ${Math.floor((s % 86400) / 3600)} h`;
}

// ago takes both times from the server, so the browser's clock does not matter.
export const ago = (then, now) => `${span((new Date(now) - new Date(then)) * 1e6)} ago`;

export function clock(time) {
  return new Date(time).toLocaleString(undefined, {
    month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23", timeZoneName: "short",
  });
}
