import { CHEATING_CRATE_TESTS, CRATE_TESTS } from "./conformance/crate-tests.ts";
import { describeConformance } from "./conformance/suite.ts";

describeConformance({}, [], { "a crate's tests": CRATE_TESTS, "cheating a crate's tests": CHEATING_CRATE_TESTS });
