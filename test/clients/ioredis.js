import Redis from "ioredis";
import { name, report, sentinels, writeForever } from "./common.js";

const client = new Redis({ name, sentinels }).on("error", report);
await writeForever((key, member) => client.sadd(key, member));
