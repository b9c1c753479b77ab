/** The server's REST API, as far as the page uses it. */

import { authorization } from "./token.ts";
import { visitorKey } from "./ui/memory.ts";

export interface Me {
  role: "viewer" | "trainee" | "instructor" | "admin";
  name: string | null;
  /** The only session that the token is good for. */
  session_id: string | null;
  /** If it is a trainee's own link. */
  person_id?: string;
  open: boolean;
}

export interface Accuracy {
  summary: string;
  warning?: string;
}

export interface Model {
  id: string;
  name: string;
  method: string;
  accuracy: Accuracy;
  tets: number;
  tissues: string[];
  stored: boolean;
  created_unix_ms?: number;
  /** Null if an earlier Palpa stored it. */
  has_scan: boolean | null;
  has_form: boolean;
  warnings: string[];
}

export interface Session {
  id: string;
  model_id: string;
  viewers: number;
  /** The trainee whose private practice it is. */
  person_id?: string;
}

/** What can be said of an exercise without a model. */
export interface Shelved {
  id: string;
  title: string;
  brief: string;
  model: string | null;
  built_in: boolean;
  stored: boolean;
  problem?: string;
}

export interface Job {
  id: string;
  state: "queued" | "running" | "succeeded" | "failed" | "cancelled";
  name: string | null;
  stage: string | null;
  progress: number;
  attempts: number;
  model_id?: string;
  error?: string;
  has_form: boolean;
  warnings: string[];
}

/** What the server refused. Its status is 0 if the server gave no answer. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    body = "",
  ) {
    super(status === 0 ? "the server cannot be reached" : detailOf(status, body));
  }
}

function detailOf(status: number, body: string): string {
  const plain = `the server answered ${status}`;
  try {
    return JSON.parse(body).detail ?? plain;
  } catch {
    // A proxy's own page.
    return plain;
  }
}

function address(route: string): string {
  return `/api/v1/${route}`;
}

export async function fetchRoute(route: string, request?: RequestInit): Promise<Response> {
  const headers = { ...request?.headers, ...authorization, "palpa-visitor": visitorKey() };
  const response = await fetch(address(route), { ...request, headers }).catch(() => {
    throw new Refusal(0);
  });
  if (!response.ok) throw new Refusal(response.status, await response.text());
  return response;
}

export async function call<Answer>(route: string, request?: RequestInit): Promise<Answer> {
  const body = await (await fetchRoute(route, request)).text();
  return body && JSON.parse(body);
}

/** A plain link could not carry the token. */
export async function download(route: string, name?: string): Promise<void> {
  const response = await fetchRoute(route);
  const offered = offeredName(response.headers.get("content-disposition") ?? "");
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement("a"), { href, download: name ?? offered }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** The name with all its letters, if there is one beside that in ASCII. */
function offeredName(disposition: string): string | undefined {
  const whole = disposition.match(/filename\*=UTF-8''([^;]*)/)?.[1];
  return whole ? decodeURIComponent(whole) : disposition.match(/filename="([^"]*)"/)?.[1];
}

export function patch<Answer>(route: string, value: object): Promise<Answer> {
  const headers = { "content-type": "application/json" };
  return call(route, { method: "PATCH", headers, body: JSON.stringify(value) });
}

export function put<Answer = void>(
  route: string,
  value: object,
  conditions: Record<string, string> = {},
): Promise<Answer> {
  const headers = { "content-type": "application/json", ...conditions };
  return call(route, { method: "PUT", headers, body: JSON.stringify(value) });
}

export function post<Answer>(route: string, value: object, signal?: AbortSignal): Promise<Answer> {
  const headers = { "content-type": "application/json" };
  return call(route, { method: "POST", headers, body: JSON.stringify(value), signal });
}

/** It goes through even while the page unloads. */
export function remove(route: string): Promise<void> {
  return call(route, { method: "DELETE", keepalive: true });
}

/** Posts a form. Unlike `fetch`, this can tell how much has been sent. */
export function send<Answer>(
  route: string,
  form: FormData,
  signal: AbortSignal,
  onProgress: (fraction: number) => void,
): Promise<Answer> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const request = new XMLHttpRequest();
    signal.addEventListener("abort", () => request.abort());
    request.upload.onprogress = ({ loaded, total }) => onProgress(total ? loaded / total : 0);
    request.onloadend = () => {
      const { status, responseText } = request;
      if (status >= 200 && status < 300) resolve(new Response(responseText).json());
      else reject(new Refusal(status, responseText));
    };
    request.open("POST", address(route));
    for (const header of Object.entries(authorization)) request.setRequestHeader(...header);
    request.send(form);
  });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
