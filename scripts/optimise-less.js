// As in src/host/v8-flags.ts. The compiler and the formatter end before optimising most of their code has paid.
import { setFlagsFromString } from "node:v8";

if (process.versions.v8.startsWith("11.3.")) setFlagsFromString("--interrupt-budget=1500000");
