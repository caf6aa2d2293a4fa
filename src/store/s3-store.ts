/** A store in a bucket. Its client is set up from AWS's own variables and files, as AWS's command line is. */
import { setTimeout as sleep } from "node:timers/promises";
import {
  DeleteObjectCommand,
  GetObjectCommand,
  paginateListObjectsV2,
  PutObjectCommand,
  S3Client,
  S3ServiceException,
} from "@aws-sdk/client-s3";
import { loadConfig, NODE_REGION_CONFIG_FILE_OPTIONS } from "@smithy/core/config";
import { codeOf, messageOf } from "../domain/fault.ts";
import type { Store } from "./store.ts";

const CHECK_KEYS = "Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or the keys of your AWS profile";

/** By the name of S3's error. */
const REMEDIES: Record<string, string | undefined> = {
  InvalidAccessKeyId: CHECK_KEYS,
  // Versity Gateway's name for the same.
  XAdminUserNotFound: CHECK_KEYS,
  SignatureDoesNotMatch: CHECK_KEYS,
  AuthorizationHeaderMalformed: "Check AWS_REGION, or the region of your AWS profile",
};

export class S3Store implements Store {
  private readonly Bucket: string;
  private readonly prefix: string;

  constructor(readonly location: string) {
    const [bucket = "", ...path] = location
      .replace(/^s3:\/\//, "")
      .split("/")
      .filter(Boolean);
    this.Bucket = bucket;
    this.prefix = path.map((part) => `${part}/`).join("");
  }

  get(key: string): Promise<Buffer | undefined> {
    return this.request(key, async (s3) => {
      try {
        const { Body } = await s3.send(new GetObjectCommand(this.object(key)));
        return Buffer.from((await Body?.transformToByteArray()) ?? []);
      } catch (error) {
        if (error instanceof S3ServiceException && error.name === "NoSuchKey") return undefined;
        throw error;
      }
    });
  }

  async put(key: string, content: Buffer | string): Promise<void> {
    await this.request(key, (s3) => s3.send(new PutObjectCommand(this.filled(key, content))));
  }

  putNew(key: string, content: Buffer | string): Promise<boolean> {
    return this.request(key, async (s3) => {
      for (let tries = 1; ; tries++) {
        try {
          return Boolean(await s3.send(new PutObjectCommand({ ...this.filled(key, content), IfNoneMatch: "*" })));
        } catch (error) {
          const status = error instanceof S3ServiceException ? error.$metadata.httpStatusCode : undefined;
          if (status === 412) return false;
          // A 409 is a race that is not yet decided.
          if (status !== 409 || tries === 5) throw error;
          await sleep(100 * tries);
        }
      }
    });
  }

  list(folder: string): Promise<string[]> {
    return this.request(folder, async (s3) => {
      const Prefix = `${this.prefix}${folder === "." ? "" : `${folder}/`}`;
      const keys: (string | undefined)[] = [];
      for await (const page of paginateListObjectsV2({ client: s3 }, { Bucket: this.Bucket, Prefix, Delimiter: "/" })) {
        keys.push(...(page.Contents ?? []).map(({ Key }) => Key), ...(page.CommonPrefixes ?? []).map((p) => p.Prefix));
      }
      const names = keys.flatMap((key) => key?.slice(Prefix.length).replace(/\/$/, "") || []);
      return names.filter((name) => !name.startsWith("."));
    });
  }

  async remove(key: string): Promise<void> {
    await this.request(key, (s3) => s3.send(new DeleteObjectCommand(this.object(key))));
  }

  private object(key: string) {
    return { Bucket: this.Bucket, Key: this.prefix + key };
  }

  /** The SDK takes an empty string for a stream of unknown length, and prints a warning. */
  private filled(key: string, content: Buffer | string) {
    return { ...this.object(key), Body: typeof content === "string" ? Buffer.from(content) : content };
  }

  /** The SDK's errors do not say which object they are about, and a refused connection may have only a code. */
  private async request<T>(key: string, send: (s3: S3Client) => Promise<T>): Promise<T> {
    try {
      return await send(await s3Client());
    } catch (cause) {
      const remedy = cause instanceof S3ServiceException ? REMEDIES[cause.name] : undefined;
      const reason = `${messageOf(cause) || codeOf(cause)}${remedy ? ` (${remedy})` : ""}`;
      throw new Error(`${this.location}/${key}: ${reason}`, { cause });
    }
  }
}

/** What AWS's variables and files come to. */
export async function describeS3(): Promise<string> {
  const { config } = await s3Client();
  const endpoint = await config.serviceConfiguredEndpoint?.();
  const server = endpoint ? (URL.parse(endpoint)?.host ?? "an endpoint that is no URL") : "AWS";
  return `region ${await config.region()}, at ${server}`;
}

let latest: { variables: string; client: Promise<S3Client> } | undefined;

/** A new one once the variables have changed, as they may between two runs of a program that imports us. */
function s3Client(): Promise<S3Client> {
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
