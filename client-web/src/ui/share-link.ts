const LOOPBACK = /^(localhost|127\.[\d.]+|\[::1\])$/;

/** Selects the link in a field, copies it if the browser allows, and gives the words to show. */
export async function offerLink(field: HTMLInputElement, meaning: string): Promise<string> {
  const reach = LOOPBACK.test(location.hostname)
    ? " It opens only on this computer; for others, start Palpa with PALPA_SECRET and --listen."
    : "";
  field.select();
  try {
    await navigator.clipboard.writeText(field.value);
    return `The link is copied. ${meaning}${reach}`;
  } catch {
    // A page served over plain HTTP has no clipboard, and the link stands selected.
    return `Copy the link. ${meaning}${reach}`;
  }
}
