import { create } from "@bufbuild/protobuf";
import { expect, test } from "vitest";
import { Field_StrandSchema } from "../protocol.ts";
import { chainsOf } from "./links.ts";

function chains(segments: number[], ...severed: number[]): string[] {
  const strand = create(Field_StrandSchema, { segments, firstLink: 7 });
  return chainsOf(strand, Uint8Array.from(severed))
    .map((chain) => (chain[0] > chain.at(-1) ? chain.toReversed() : chain).join(""))
    .sort();
}

const FORK = [0, 1, 2, 1, 2, 3, 2, 4, 4, 5];

test("a tree parts at its forks, whichever way its segments point", () => {
  expect(chains(FORK)).toEqual(["012", "23", "245"]);
});

test("a severed segment leaves two stumps, and its fork becomes a bend", () => {
  expect(chains(FORK, 0, 0b1)).toEqual(["01", "3245"]);
});

test("a loop is not lost", () => {
  expect(chains([0, 1, 1, 2, 2, 0])).toEqual(["0210"]);
});
