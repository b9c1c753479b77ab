/** What the browser keeps between visits. Where storage is forbidden, it lasts for this one. */
const forThisVisit = new Map<string, string>();

export function recall(key: string): string | undefined {
  try {
    return forThisVisit.get(key) ?? localStorage.getItem(`palpa.${key}`) ?? undefined;
  } catch {
    return undefined;
  }
}

export function remember(key: string, value: string): void {
  try {
    localStorage.setItem(`palpa.${key}`, value);
  } catch {
    forThisVisit.set(key, value);
  }
}

/** Through a reload, but apart from other tabs. */
export function recallForTab(key: string): string | undefined {
  try {
    return sessionStorage.getItem(`palpa.${key}`) ?? undefined;
  } catch {
    return undefined;
  }
}

export function rememberForTab(key: string, value: string): void {
  try {
    sessionStorage.setItem(`palpa.${key}`, value);
  } catch {
    // It then lasts until the page is left.
  }
}

/** A random key that all of this browser's tabs share. */
export function visitorKey(): string {
  const kept = recall("visitor");
  if (kept) return kept;
  // `randomUUID` is missing on a page that comes over plain HTTP.
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  const key = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
  remember("visitor", key);
  return key;
}
