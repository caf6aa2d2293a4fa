/** The one S3 client, set up from AWS's own variables and files as AWS's command line is. */
import { S3Client } from "@aws-sdk/client-s3";
import { loadConfig, NODE_REGION_CONFIG_FILE_OPTIONS } from "@smithy/core/config";

let latest: { variables: string; client: Promise<S3Client> } | undefined;

/** A new one once the variables have changed, as they may between two runs of a program that imports us. */
export function s3Client(): Promise<S3Client> {
  // The SDK's notice about a future version of Node means nothing to our users.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  const variables = JSON.stringify(Object.entries(process.env).filter(([name]) => name.startsWith("AWS_")));
  if (latest?.variables !== variables) latest = { variables, client: createClient() };
  return latest.client;
}

async function createClient(): Promise<S3Client> {
  const region = await configuredRegion();
  return new S3Client({
    region,
    followRegionRedirects: true,
    forcePathStyle: await usesPathStyle(region),
    // Other servers refuse the checksums that the SDK would add unasked.
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    requestHandler: { connectionTimeout: 10_000, socketTimeout: 60_000 },
  });
}

/** Left to itself, the SDK ignores AWS_DEFAULT_REGION, and fails where no region is set. */
function configuredRegion(): Promise<string> {
  return loadConfig(
    {
      environmentVariableSelector: (env) => env.AWS_REGION || env.AWS_DEFAULT_REGION || undefined,
      configFileSelector: (profile) => profile.region,
      default: "us-east-1",
    },
    NODE_REGION_CONFIG_FILE_OPTIONS,
  )();
}

/** Whether the bucket goes in the path. A server other than AWS seldom has a host name for each bucket. */
async function usesPathStyle(region: string): Promise<boolean> {
  const style = await loadConfig<string>({
    environmentVariableSelector: () => undefined,
    configFileSelector: (profile) => profile["s3.addressing_style"],
    default: "auto",
  })();
  if (style !== "auto") return style === "path";
  return Boolean(await new S3Client({ region }).config.serviceConfiguredEndpoint?.());
}
