/** The build copies the package into this file (scripts/bundle-packages.js), which only a named cluster loads. */
export { loadClientConnectConfig } from "@temporalio/envconfig";
