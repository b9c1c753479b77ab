import { expect, test } from "vitest";
import { carryOver } from "./carry-over.ts";
import type { Case } from "./records.ts";

const part = (label: number, name: string, edited = false) => ({
  selector: { labels: [label] },
  name,
  edited,
});

test("new files name what the user had not, and a tumour stays with its organ", () => {
  const old = {
    draft: { name: "Mine", anchor: "-z", notes: ["old"] },
    parts: [part(1, "label 1"), part(2, "my vein", true)],
    tumours: [{ host: 0 }],
    painted_m: [[1, 2, 3]],
  };
  const fresh = {
    draft: { name: "Anatomy", anchor: "+y", notes: ["new"] },
    parts: [part(3, "mass"), part(2, "vein"), part(1, "liver")],
    tumours: [],
    painted_m: [],
  };
  expect(carryOver(old as unknown as Case, fresh as unknown as Case)).toMatchObject({
    draft: { name: "Mine", anchor: "-z", notes: ["new"] },
    parts: [{ name: "mass" }, { name: "my vein" }, { name: "liver" }],
    tumours: [{ host: 2 }],
    painted_m: [[1, 2, 3]],
  });
});
