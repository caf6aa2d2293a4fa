import { describeConformance } from "./conformance/suite.ts";

describeConformance({ sandbox: "host" }, ["disk", "network", "isolation"]);
