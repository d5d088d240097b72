import { createSentinel } from "redis";
import { name, report, sentinels, writeForever } from "./common.js";

const client = createSentinel({ name, sentinelRootNodes: sentinels }).on("error", report);
await client.connect();
await writeForever((key, member) => client.sAdd(key, member));
