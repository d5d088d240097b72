// Queues and runs 1,000 jobs. The last hundred wait for SIGUSR2.
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { Queue, Worker } from "bullmq";
import Redis from "ioredis";
import { name, report, sentinels } from "./common.js";

const total = 1000;
const released = once(process, "SIGUSR2");
const connect = () => new Redis({ name, sentinels, maxRetriesPerRequest: null }).on("error", report);

async function untilDone(attempt) {
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      report(error);
      await sleep(50);
    }
  }
}

// A job whose delivery died with the master is found stalled and runs again.
new Worker("jobs", async (job) => console.log(`ran ${job.id}`), {
  connection: connect(),
  concurrency: 10,
  lockDuration: 2000,
  stalledInterval: 500,
  maxStalledCount: total,
  runRetryDelay: 100,
  drainDelay: 1,
}).on("error", report);

// An acknowledged job is never added again, so one that was lost would be missed.
const queue = new Queue("jobs", { connection: connect() }).on("error", report);
for (let n = 1; n <= total; n++) {
  if (n > total - 100) await released;
  await untilDone(() => queue.add("job", { n }, { jobId: `job-${n}` }));
}
while ((await untilDone(() => queue.getCompletedCount())) < total) await sleep(50);
console.log(`completed ${total}`);
process.exit(0);
