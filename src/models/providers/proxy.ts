/** The proxy variables, read as curl reads them. undici's own reader prints a warning and ignores subdomains. */
import { BlockList, isIP } from "node:net";
import { UsageError } from "../../domain/fault.ts";
import { firstSet } from "./variables.ts";

export function proxyFor(target: string, env: NodeJS.ProcessEnv): string | undefined {
  const url = new URL(target);
  const scheme = url.protocol.slice(0, -1);
  const named = firstSet(env, [`${scheme}_proxy`, `${scheme.toUpperCase()}_PROXY`]);
  const exempt = firstSet(env, ["no_proxy", "NO_PROXY"])?.value.toLowerCase() ?? "";
  if (!named || exempt.split(/[\s,]+/).some((rule) => rule && covers(rule, url))) return undefined;

  const proxy = named.value.includes("://") ? named.value : `http://${named.value}`;
  if (URL.canParse(proxy) && /^https?:/i.test(proxy)) return proxy;
  throw new UsageError(`${named.name} is not an http or https URL, such as http://proxy.example.com:3128.`);
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d+){3}|0\.0\.0\.0|\[?::1\]?)$/.test(host);
}

function covers(rule: string, url: URL): boolean {
  const bare = (name: string) => name.replace(/^\[|\]$/g, "");
  const [, name = rule, port] = (isIP(rule) ? undefined : /^(.+):(\d+)$/.exec(rule)) ?? [];
  if (port && port !== (url.port || (url.protocol === "https:" ? "443" : "80"))) return false;
  const [host, domain] = [bare(url.hostname), bare(name).replace(/^\*?\./, "")];
  if (rule === "*" || (isLoopback(host) && isLoopback(domain))) return true;
  return domain.includes("/") ? isInSubnet(host, domain) : host === domain || host.endsWith(`.${domain}`);
}

function isInSubnet(host: string, subnet: string): boolean {
  const [network = "", bits = ""] = subnet.split("/");
  const family = isIP(network) === 6 ? "ipv6" : "ipv4";
  if (!isIP(network) || !/^\d+$/.test(bits) || Number(bits) > (family === "ipv6" ? 128 : 32)) return false;
  const list = new BlockList();
  list.addSubnet(network, Number(bits), family);
  return isIP(host) === isIP(network) && list.check(host, family);
}
