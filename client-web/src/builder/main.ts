import { call, messageOf, type Shelved } from "../api.ts";
import { listenForFiles } from "../catalogue/files.ts";
import { unfinishedCases } from "../catalogue/unfinished.ts";
import { runsCourses, signIn } from "../sign-in.ts";
import { byId, setText } from "../ui/dom.ts";
import { pageLink } from "../ui/pages.ts";
import { Builder } from "./builder.ts";
import type { Case, Preset } from "./records.ts";

const query = new URLSearchParams(location.search);

/** Of the job or the model that is to be changed. */
interface Source {
  form: Case | null;
  upload_id: string | null;
}

async function start(): Promise<void> {
  const [presets, shelf] = await Promise.all([
    call<Preset[]>("presets"),
    call<Shelved[]>("exercises"),
  ]);
  const kind = ["job", "model"].find((key) => query.has(key));
  const source =
    kind && (await call<Source>(`${kind}s/${encodeURIComponent(query.get(kind) ?? "")}/source`));
  const uploadId = (source ? source.upload_id : query.get("upload")) ?? undefined;
  const kept = source
    ? undefined
    : unfinishedCases<Case>().find((own) => own.uploadId === uploadId);
  // From here on, a reload finds what the user has changed since.
  if (uploadId) history.replaceState(null, "", pageLink("/case", { upload: uploadId }));
  const id = uploadId && encodeURIComponent(uploadId);
  const builder = new Builder(id, (source ? source.form : kept?.plan) ?? undefined, presets, shelf);
  listenForFiles((files) => builder.addFiles(files));
  await builder.start(kept?.jobId);
}

byId<HTMLAnchorElement>("way-back").href = pageLink("/", { models: "" });
const me = await signIn((reason) =>
  setText("page-error", reason ?? "The server cannot be reached. This page keeps trying."),
);
if (me && !runsCourses(me)) setText("page-error", "This page is for instructors.");
else if (me) await start().catch((error) => setText("page-error", messageOf(error)));
