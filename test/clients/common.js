// What the scripts share. Each is run as: node SCRIPT MASTER_NAME SENTINEL_ADDR...
import { setTimeout as sleep } from "node:timers/promises";

export const name = process.argv[2];

export const sentinels = process.argv.slice(3).map((addr) => {
  const [host, port] = addr.split(":");
  return { host, port: Number(port) };
});

export function report(error) {
  console.error(`error: ${error.message}`);
}

// Adds 1, 2, 3 and so on to a set, and prints those that were acknowledged.
export async function writeForever(sadd) {
  for (let n = 1; ; n++) {
    await sadd("written", String(n)).then(() => console.log(`acked ${n}`), report);
    await sleep(10);
  }
}
