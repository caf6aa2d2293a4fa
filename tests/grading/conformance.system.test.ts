import { describeConformance } from "./conformance/suite.ts";

describeConformance({}, ["memory", "disk", "processes", "network", "isolation"]);
