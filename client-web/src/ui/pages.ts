/** The address of one of the pages. Only the picture's quality carries over. */
export function pageLink(
  path: "/" | "/course" | "/case",
  query: Record<string, string> = {},
): string {
  const quality = new URLSearchParams(location.search).get("quality");
  const search = String(new URLSearchParams({ ...query, ...(quality && { quality }) }));
  return search ? `${path}?${search}` : path;
}
