import { call, type Job, send } from "../api.ts";
import { formatBytes } from "../ui/format.ts";

/** Whether it is a case or a model, which needs no building. */
export function isCaseFile({ name }: File): boolean {
  return /\.palpa(case)?$/i.test(name);
}

/** Gives the job that checks it and puts it in the catalogue. */
export async function uploadCase(
  file: File,
  signal = new AbortController().signal,
  onProgress: (fraction: number) => void = () => {},
): Promise<Job> {
  // The server would refuse it only after a long upload.
  const { bytes } = await call<{ bytes: number }>("upload-limits", { signal });
  if (file.size > bytes) {
    const sizes = `${formatBytes(bytes)}, and “${file.name}” has ${formatBytes(file.size)}`;
    throw new Error(`this server takes at most ${sizes}`);
  }
  const form = new FormData();
  form.append("files", file, file.name);
  return send("cases", form, signal, onProgress);
}
