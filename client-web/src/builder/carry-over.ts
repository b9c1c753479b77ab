import type { Case, Part } from "./records.ts";

/** A case that was found anew, as after more files came, with all that the user had set before. */
export function carryOver(old: Case, fresh: Case): Case {
  const placeOf = (part: Part | undefined) =>
    fresh.parts.findIndex(
      ({ selector }) => JSON.stringify(selector) === JSON.stringify(part?.selector),
    );
  const parts = [...fresh.parts];
  for (const part of old.parts.filter(({ edited }) => edited)) {
    if (placeOf(part) >= 0) parts[placeOf(part)] = part;
  }
  const tumours = old.tumours.map((tumour) => {
    const host = old.parts[tumour.host];
    const namesake = parts.findIndex(({ name }) => name === host?.name);
    return { ...tumour, host: Math.max(placeOf(host) < 0 ? namesake : placeOf(host), 0) };
  });
  const { name, anchor, element_size_m } = old.draft;
  // A size that suited the old files may not suit the new ones, unless the same organ is meshed.
  const kept = { name, anchor, ...(old.organ && { element_size_m }) };
  return { ...old, organ: fresh.organ, draft: { ...fresh.draft, ...kept }, parts, tumours };
}
