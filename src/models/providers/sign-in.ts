/** The clouds' credentials, found as their own tools find them. They are fetched here so that they can be redacted. */
import type { GoogleAuth } from "google-auth-library";
import { LRUCache } from "lru-cache";
import { codeOf, messageOf, ProviderError } from "../../domain/fault.ts";
import { secretsInHeaders } from "./headers.ts";
import { variable } from "./variables.ts";

interface AwsKeys {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

export interface Credentials {
  headers?: Record<string, string>;
  aws?: AwsKeys;
  secrets: string[];
}

/** By profile. A minute is well within the life of any temporary keys, and spares most calls a trip to SSO or STS. */
const awsKeys = new LRUCache<string, AwsKeys>({
  max: 8,
  ttl: 60_000,
  async fetchMethod(profile) {
    process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
    const { defaultProvider } = await import("@aws-sdk/credential-provider-node");
    return defaultProvider(profile ? { profile } : {})();
  },
});

export async function signInToAws(env: NodeJS.ProcessEnv): Promise<Credentials> {
  const [accessKeyId, secretAccessKey] = [variable(env, "AWS_ACCESS_KEY_ID"), variable(env, "AWS_SECRET_ACCESS_KEY")];
  const aws =
    accessKeyId && secretAccessKey
      ? { accessKeyId, secretAccessKey, sessionToken: variable(env, "AWS_SESSION_TOKEN") }
      : await awsKeys.forceFetch(variable(env, "AWS_PROFILE") ?? "");
  return { aws, secrets: [aws.accessKeyId, aws.secretAccessKey, aws.sessionToken ?? ""] };
}

/** By project and key file. Each keeps its token until that is about to expire. */
const googleAuths = new Map<string, GoogleAuth>();

export async function signInToGoogle(env: NodeJS.ProcessEnv, projectId: string): Promise<Credentials> {
  const { GoogleAuth } = await import("google-auth-library");
  const keyFile = variable(env, "GOOGLE_APPLICATION_CREDENTIALS");
  const scopes = "https://www.googleapis.com/auth/cloud-platform";
  const auth = googleAuths.get(`${projectId} ${keyFile}`) ?? new GoogleAuth({ projectId, keyFile, scopes });
  googleAuths.set(`${projectId} ${keyFile}`, auth);
  const headers = Object.fromEntries(await auth.getRequestHeaders());
  return { headers, secrets: secretsInHeaders(headers) };
}

/** A token service that is down may come back. Credentials that are missing or refused will not mend themselves. */
export function signInFailure(error: unknown): never {
  const { status = 0, $metadata } = Object(error) as { status?: number; $metadata?: { httpStatusCode?: number } };
  const isDown =
    ($metadata?.httpStatusCode ?? status) >= 500 || /^E(CONN|TIMEDOUT|NOTFOUND|AI_|HOST|NET)/.test(codeOf(error) ?? "");
  throw new ProviderError(
    isDown ? "unreachable" : "denied",
    `was not called, as signing in failed: ${messageOf(error)}`,
  );
}
