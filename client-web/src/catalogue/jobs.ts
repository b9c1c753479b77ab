import { call, type Job, type Model, messageOf, Refusal, remove } from "../api.ts";

const FOLLOW_MS = 400;

export function hasEnded({ state }: Job): boolean {
  return state !== "queued" && state !== "running";
}

export function describeJob({ state, stage, progress, attempts }: Job): string {
  if (state === "queued") return "waiting for its turn";
  if (state === "cancelled") return "cancelled";
  const again = attempts > 1 ? `, on try ${attempts}` : "";
  return `${stage ?? "starting"}${again}${progress ? ` · ${Math.floor(100 * progress)}%` : ""}`;
}

/** Until there is some progress, the bar only shows that there is life. */
export function showProgress(bar: HTMLProgressElement, fraction: number): void {
  if (fraction > 0) bar.value = fraction;
  else bar.removeAttribute("value");
}

/** Tells how a job gets on, and returns it once it has ended. */
export async function followJob(
  accepted: Job,
  signal: AbortSignal,
  onNews: (job: Job, note: string) => void,
): Promise<Job> {
  let job = accepted;
  let note = describeJob(job);
  while (!hasEnded(job)) {
    onNews(job, note);
    await new Promise((wake) => setTimeout(wake, FOLLOW_MS));
    try {
      job = await call<Job>(`jobs/${job.id}`, { signal });
      note = describeJob(job);
    } catch (error) {
      // A job outlives its server's restart.
      if (signal.aborted || (error instanceof Refusal && error.status === 404)) throw error;
      note = `${messageOf(error)}, and this page keeps trying`;
    }
  }
  return job;
}

/** For a dialog that shows the job's error, which then need not wait in the catalogue too. */
export async function modelOf(ended: Job, signal: AbortSignal): Promise<Model> {
  if (ended.state === "succeeded") return call<Model>(`models/${ended.model_id}`, { signal });
  remove(`jobs/${ended.id}`).catch(() => {});
  throw new Error(ended.error ?? "the job was cancelled");
}
