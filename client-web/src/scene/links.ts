import type { Field_Strand } from "../protocol.ts";

export function isSevered(severedLinks: Uint8Array, link: number): boolean {
  return (((severedLinks[link >> 3] ?? 0) >> (link & 7)) & 1) === 1;
}

/** The nodes of each unbranched run of a strand's intact segments. */
export function chainsOf({ segments, firstLink }: Field_Strand, severed: Uint8Array): number[][] {
  const neighbours = new Map<number, number[]>();
  for (let segment = 0; 2 * segment < segments.length; segment++) {
    if (isSevered(severed, firstLink + segment)) continue;
    const [a, b] = segments.slice(2 * segment, 2 * segment + 2);
    neighbours.set(a, [...(neighbours.get(a) ?? []), b]);
    neighbours.set(b, [...(neighbours.get(b) ?? []), a]);
  }
  const ends = new Set([...neighbours.keys()].filter((at) => neighbours.get(at)?.length !== 2));
  const leave = (node: number): number | undefined => {
    const next = neighbours.get(node)?.pop();
    const back = neighbours.get(next ?? -1);
    back?.splice(back.indexOf(node), 1);
    return next;
  };
  const chains: number[][] = [];
  // What the ends leave over are loops.
  for (const start of [...ends, ...neighbours.keys()]) {
    while (neighbours.get(start)?.length) {
      const chain = [start];
      for (let node = leave(start); node !== undefined; node = leave(node)) {
        chain.push(node);
        if (ends.has(node)) break;
      }
      chains.push(chain);
    }
  }
  return chains;
}
