/** The address of the viewer or of the course page. Only the picture's quality carries over. */
export function pageLink(path: "/" | "/course", query: Record<string, string> = {}): string {
  const quality = new URLSearchParams(location.search).get("quality");
  const search = String(new URLSearchParams({ ...query, ...(quality && { quality }) }));
  return search ? `${path}?${search}` : path;
}
