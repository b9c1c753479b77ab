import { expect, test } from "vitest";
import { Theatre } from "./fixtures.ts";
import { makePair } from "./pair.ts";

const theatre = new Theatre({ make: makePair });

/** From the middle of the scope's picture down to the duct. */
const DUCT_PX = 110;

const EXERCISE = `format = 2
title = "Clip a duct"
force_limit_n = 10
strain_limit = 2

[[step]]
title = "Hold the <b>liver</b>"
hint = "Grasp it, and keep hold."
instruments = ["grasper"]
goal.grasp = { tissue = "liver" }

[[step]]
title = "Clip the duct"
hint = "One clip will do."
instruments = ["clip applier"]
goal.clip = { tissue = "bile duct" }

[[step]]
title = "Go on"
hint = "Do not cut yet."
instruments = ["scissors"]
goal.divide = { tissue = "ligament" }

[[error]]
when.injure = { tissue = "bile duct" }
says = "The duct was divided."
critical = true
`;

test("a mouse follows the card's steps to a verdict, whose timeline opens the replay", async () => {
  const options = { viewport: { width: 720, height: 540 }, deviceScaleFactor: 0.4 };
  const visitor = await theatre.join("/?quality=low", options);
  const { page } = visitor;
  await page.request.put(new URL("/api/v1/exercises/duct", page.url()).href, {
    data: { text: EXERCISE },
  });
  await visitor.click("Exercises");
  await visitor.click("Start");
  await visitor.until("Hold the <b>liver</b>");
  await visitor.dragTo(visitor.at(-90, -20));
  await page.mouse.down();
  await visitor.until("One clip will do.");
  await page.keyboard.press("q");
  await page.mouse.up();

  const useOnDuct = async (instrument: string, right: number): Promise<void> => {
    await page.locator("#task").getByRole("button", { name: instrument }).click();
    const { x, y } = visitor.at(right, DUCT_PX);
    await page.mouse.click(x, y);
  };
  await useOnDuct("Clip applier", 0);
  await visitor.until("Do not cut yet.");
  expect(await page.textContent("#port-left")).toBe("Holds liver");
  await useOnDuct("Scissors", 60);
  await visitor.until("Failed: The duct was divided.");
  await visitor.until("not equivalent to any certified test");

  await visitor.click("Try again");
  await visitor.until("Starts at the first touch");
  expect(await page.textContent("#task-verdict")).toBe("");
  await visitor.click("Results");
  await page.locator("#history-rows button").last().click();
  await page.locator("#report-events [data-kind=critical]").click();
  await expect.poll(() => page.textContent("#link-state")).toBe("Replay");
  await expect.poll(() => page.textContent("#task-verdict")).toBe("The duct was divided.");
  await visitor.click("Report");
  await page.locator("#report-events [data-kind=step]").first().click();
  await visitor.until("One clip will do.");
  expect(await page.locator("b").count()).toBe(0);
});
